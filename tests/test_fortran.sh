#!/usr/bin/env bash
# The Fortran example gives the exact solution's digits, and the module's own test passes.
# shellcheck source=tests/common.sh
. "$ROOT/tests/common.sh"
[ -x "$BUILD/tutorials/ex0f" ] || skip "needs a PETSc with Fortran"
run 1 "$BUILD/tutorials/ex0f" | grep -x 'u = -0.3287, acceleration 0.291[56], set-ups 1' || fail "ex0f is wrong"
run 1 "$BUILD/tests/fortran"
