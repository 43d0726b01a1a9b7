"""petsc4py's classes, for type checkers. At run time they cannot be named without starting PETSc."""

from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from petsc4py.PETSc import TS, Mat, Vec
else:
    TS = Vec = Mat = Any

__all__ = ["TS", "Mat", "MatLike", "TSLike", "Vec", "VecLike"]


# An older petsc4py has no type hints, which would let any argument pass. So arguments are known by a method.
class TSLike(Protocol):
    def getSolution(self) -> Any: ...


class VecLike(Protocol):
    def getArray(self) -> Any: ...


class MatLike(Protocol):
    def getDiagonal(self) -> Any: ...
