"""Loading the library, and passing values between it and petsc4py."""

import ctypes
import functools
import importlib
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ._locate import find_petsc4py

PYTHON_ERROR = -1  # as in callbacks.c

# The objects that each callback of callbacks.c gets after the time
CALLBACKS = {
    "update": "Vec Vec Vec Vec",
    "jacobianp": "Vec Vec Vec Mat",
    "integrand": "Vec Vec Vec",
    "gradients": "Vec Vec Mat Mat Mat",
}


def petsc() -> Any:
    return importlib.import_module("petsc4py.PETSc")


@functools.cache
def library(other: str | None = None) -> ctypes.PyDLL:
    """Load libpetscdssi, or another beside it. PyDLL keeps the interpreter's lock, and raises pending exceptions."""
    path = os.environ.get("PETSCDSSI_LIBRARY") or str(Path(__file__).with_name("libpetscdssi.so"))
    return ctypes.PyDLL(os.path.join(os.path.dirname(path), other) if other else path)


def register_when_started() -> None:
    """Register now, or right after PETSc starts: starting it here would ignore a later petsc4py.init(sys.argv)."""
    find_petsc4py()
    loader: Any = importlib.import_module("petsc4py.lib")
    load = loader.ImportPETSc

    def register(module: Any) -> None:
        if code := library().TSDSSIRegister():
            raise module.Error(code)

    def watch(module: Any) -> Any:
        start = module._initialize

        def start_and_register(*args: Any, **kwargs: Any) -> None:
            start(*args, **kwargs)
            register(module)

        if module.Sys.isInitialized():
            register(module)
        module._initialize = start_and_register
        loader.ImportPETSc = load
        return module

    if "petsc4py.PETSc" in sys.modules:
        watch(sys.modules["petsc4py.PETSc"])
    else:
        loader.ImportPETSc = lambda *args, **kwargs: watch(load(*args, **kwargs))


def integer(value: int = 0) -> Any:
    return (ctypes.c_int64 if petsc().IntType().itemsize == 8 else ctypes.c_int32)(value)


def real(value: float = 0) -> Any:
    return (ctypes.c_double if petsc().RealType().itemsize == 8 else ctypes.c_float)(value)


def path(name: str | os.PathLike[str] | None) -> bytes | None:
    return None if name is None else os.fsencode(name)


def handle(thing: Any, kind: str, optional: bool = False) -> ctypes.c_void_p:
    """An optimised PETSc checks none of this, and would crash."""
    if thing is None and optional:
        return ctypes.c_void_p()
    if not isinstance(thing, getattr(petsc(), kind)) or not thing.handle:
        raise TypeError(f"expected a PETSc.{kind} that has been created, not {thing!r}")
    return ctypes.c_void_p(thing.handle)


@functools.cache
def _api(name: str, result: Any, argument: Any) -> Any:
    """Return a function of petsc4py's C interface."""
    capsule = petsc().__pyx_capi__[name]
    label = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    get = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return ctypes.PYFUNCTYPE(result, argument)(get(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, label))


def check(code: int) -> None:
    """Raise PETSc.Error as petsc4py itself does, which alone attaches the message."""
    if code:
        _api("PyPetscError_Set", ctypes.c_int, ctypes.c_int)(code)


def call(name: str, ts: Any, *arguments: Any) -> None:
    check(getattr(library(), f"TSDSSI{name}")(handle(ts, "TS"), *arguments))


def ask(name: str, ts: Any, *outputs: Any, given: tuple[Any, ...] = ()) -> list[Any]:
    """Call a function that fills the outputs, and return their values."""
    call(name, ts, *given, *map(ctypes.byref, outputs))
    return [getattr(output, "value", output) for output in outputs]


def wrap(kind: str, pointer: int | None) -> Any:
    """Make a petsc4py object of a handle."""
    return _api(f"PyPetsc{kind}_New", ctypes.py_object, ctypes.c_void_p)(pointer) if pointer else None


class _Context:
    """The context of every callback."""

    def __call__(self, name: str, this: int, t: float, dt: float, pointers: tuple[int, ...]) -> None:
        ts = wrap("TS", this)
        times = (t, dt) if name == "update" else (t,)
        ts.getAttr(f"petscdssi.{name}")(ts, *times, *map(wrap, CALLBACKS[name].split(), pointers))

    def failed(self, exception: Any) -> None:
        """A newer petsc4py wraps a pending exception in a PETSc.Error. For our code, have it make that exception."""
        if petsc().Sys.getVersion() < (3, 22):
            return
        exception._traceback = []  # where it notes the C functions that the error passes

        def new(cls: Any, *code: Any) -> Any:
            return exception if code == (PYTHON_ERROR,) else RuntimeError.__new__(cls, *code)

        petsc().Error.__new__ = new


CONTEXT = ctypes.py_object(_Context())


def callback(ts: Any, name: str, function: Callable[..., object] | None) -> Any:
    """Return the C function that calls the Python one, which lives as long as ts."""
    handle(ts, "TS")
    if function is None:
        return None
    ts.setAttr(f"petscdssi.{name}", function)
    return getattr(library("libpetscdssi_python.so"), f"petscdssi_{name}")
