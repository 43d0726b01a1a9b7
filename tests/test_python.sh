#!/usr/bin/env bash
# The package installs from an sdist into a fresh environment, and works whether it is imported before or after PETSc starts.
# shellcheck source=tests/common.sh
. "$ROOT/tests/common.sh"
unset PYTHONPATH PETSC_DIR PETSC_ARCH MAKEFLAGS MAKELEVEL
export PYTHONDONTWRITEBYTECODE=1
built_for=$("$PYTHON" "$ROOT/src/binding/python/petscdssi/_locate.py" 2>/dev/null | sed -n 's/^PETSC_DIR=//p') || skip "needs petsc4py"
[ "$built_for" -ef "$PETSC_PREFIX" ] || skip "petsc4py was built for another PETSc"
"$PYTHON" -m venv --system-site-packages environment || skip "needs venv"
fresh=$PWD/environment/bin/python

PYTHONPATH=$ROOT/src/binding/python "$fresh" -c 'import backend; backend.build_sdist(".")'
CFLAGS=-O0 "$fresh" -m pip install --quiet --no-index --no-cache-dir petscdssi-*.tar.gz
"$fresh" "$ROOT/tests/check_binding.py" "$ROOT/include/petsctsdssi.h"
"$fresh" "$ROOT/tutorials/ex0.py" -ts_dssi_s 6 | grep '^u = -0.3287, error .*e-0[6-9], acceleration 0.291[56]' || fail "ex0.py is wrong"
PYTHONPATH=$PETSC_PREFIX/lib/python3/dist-packages "$fresh" -c 'from petsc4py import PETSc; import petscdssi; PETSc.TS().create().setType("dssi")'

export PETSC_DIR=$PETSC_PREFIX XDG_CACHE_HOME=$PWD
if "$fresh" -c 'import petscdssi, dolfinx' 2>/dev/null; then run 2 "$fresh" "$ROOT/tutorials/ex11.py"; fi
