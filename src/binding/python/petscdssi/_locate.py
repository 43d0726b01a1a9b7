"""Finds petsc4py without starting PETSc. As a script, it prints which PETSc that is."""

import importlib
import importlib.util
import os
import sys
from types import ModuleType


def find_petsc4py() -> ModuleType:
    """Import it from the path, or from inside a PETSc, where Debian and PETSc's own build keep it."""
    if "petsc4py" not in sys.modules and not importlib.util.find_spec("petsc4py"):
        petsc = os.path.join(os.environ.get("PETSC_DIR", "/usr/lib/petsc"), os.environ.get("PETSC_ARCH", ""))
        sys.path += [os.path.join(petsc, "lib/python3/dist-packages"), os.path.join(petsc, "lib")]
    return importlib.import_module("petsc4py")


if __name__ == "__main__":
    config = find_petsc4py().get_config()
    print(f"PETSC_DIR={config['PETSC_DIR']}\nPETSC_ARCH={config['PETSC_ARCH'].split(os.pathsep)[0]}")
