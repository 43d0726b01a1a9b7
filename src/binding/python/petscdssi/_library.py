"""Loading the library, and passing values between it and petsc4py."""

import ctypes
import functools
import importlib
import os
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ._locate import find_petsc4py

USER_ERROR = 83


def petsc() -> Any:
    return importlib.import_module("petsc4py.PETSc")


@functools.cache
def library() -> ctypes.PyDLL:
    """PyDLL keeps the interpreter's lock, which petsc4py's error handler needs."""
    return ctypes.PyDLL(os.environ.get("PETSCDSSI_LIBRARY") or str(Path(__file__).with_name("libpetscdssi.so")))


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


def call(name: str, ts: Any, *arguments: Any) -> None:
    if code := getattr(library(), f"TSDSSI{name}")(handle(ts, "TS"), *arguments):
        raise petsc().Error(code)


def ask(name: str, ts: Any, *outputs: Any, given: tuple[Any, ...] = ()) -> list[Any]:
    """Call a function that fills the outputs, and return their values."""
    call(name, ts, *given, *map(ctypes.byref, outputs))
    return [getattr(output, "value", output) for output in outputs]


def wrap(kind: str, pointer: int | None) -> Any:
    """Make a petsc4py object of a handle, through petsc4py's C interface."""
    capsule = petsc().__pyx_capi__[f"PyPetsc{kind}_New"]
    name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    get = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    return ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p)(get(capsule, name))(pointer) if pointer else None


def callback(ts: Any, key: str, function: Callable[..., None] | None, kinds: str, reals: int = 1) -> Any:
    """Make a C function of (ts, so many reals, objects of the kinds, context), which lives as long as ts."""
    if function is None:
        return None

    def run(this: int, *values: Any) -> int:
        try:
            function(wrap("TS", this), *values[:reals], *map(wrap, kinds.split(), values[reals:]))
        except Exception:  # it cannot pass through C, so the call that led here raises PETSc.Error
            traceback.print_exc()
            return USER_ERROR
        return 0

    pointers = [ctypes.c_void_p] * (len(kinds.split()) + 1)
    made = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, *[type(real())] * reals, *pointers)(run)
    ts.setAttr(f"petscdssi.{key}", made)
    return made
