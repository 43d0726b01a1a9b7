#!/usr/bin/env bash
# The Fortran example gives the exact solution's digits, and the module's own test passes.
# shellcheck source=tests/common/common.sh
. "$ROOT/tests/common/common.sh"
[ -x "$BUILD/tutorials/ex0f" ] || skip "needs a PETSc with Fortran"
run 1 "$BUILD/tutorials/ex0f" | grep -x 'u = -0.3287, acceleration 0.291[56], set-ups 1' || fail "ex0f is wrong"
run 1 "$BUILD/tests/binding/fortran"
for name in $(sed -n 's/^PETSC_EXTERN PetscErrorCode *\(TSDSSI[A-Za-z0-9]*\)(.*/\1/p' "$ROOT/include/petsctsdssi.h" | xargs); do
  grep -q "$name(" "$ROOT/tests/binding/fortran.F90" || fail "no test calls $name from Fortran"
done
