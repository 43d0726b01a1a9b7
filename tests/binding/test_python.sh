#!/usr/bin/env bash
# The package installs from an sdist, the checkout and a git URL into a fresh environment, and works whether it is imported before or after PETSc starts.
# shellcheck source=tests/common/tutorials.sh
. "$ROOT/tests/common/tutorials.sh"
unset PYTHONPATH PETSC_DIR PETSC_ARCH MAKEFLAGS MAKELEVEL
export PYTHONDONTWRITEBYTECODE=1
built_for=$("$PYTHON" "$ROOT/src/binding/python/petscdssi/_locate.py" 2>/dev/null | sed -n 's/^PETSC_DIR=//p') || skip "needs petsc4py"
[ "$built_for" -ef "$PETSC_PREFIX" ] || skip "petsc4py was built for another PETSc"
"$PYTHON" -m venv --system-site-packages environment || skip "needs venv"
fresh=$PWD/environment/bin/python

PYTHONPATH=$ROOT/src/binding/python "$fresh" -c 'import backend; backend.build_sdist(".")'
sources=(petscdssi-*.tar.gz "$ROOT")
[ ! -e "$ROOT/.git" ] || sources=("git+file://$ROOT" "${sources[@]}")
for source in "${sources[@]}"; do
  CFLAGS=-O0 "$fresh" -m pip install --quiet --no-index --no-cache-dir --force-reinstall "$source"
  "$fresh" -c 'import petscdssi; from petsc4py import PETSc; PETSc.TS().create().setType("dssi")'
done
"$fresh" "$ROOT/tests/binding/check_binding.py" "$ROOT/include/petsctsdssi.h"
"$fresh" "$ROOT/tutorials/ex0.py" -ts_dssi_s 6 | grep '^u = -0.3287, error .*e-0[6-9], acceleration 0.291[56]' || fail "ex0.py is wrong"
PYTHONPATH=$PETSC_PREFIX/lib/python3/dist-packages "$fresh" -c 'from petsc4py import PETSc; import petscdssi; PETSc.TS().create().setType("dssi")'

export PETSC_DIR=$PETSC_PREFIX XDG_CACHE_HOME=$PWD
"$fresh" -c 'import petscdssi, dolfinx' 2>/dev/null || exit 0
run 2 "$fresh" "$ROOT/tutorials/ex11.py" -ts_max_time 2.5

# ex13 follows d'Alembert's solution for a small pulse. With a large one, it restarts on another number of ranks.
"$fresh" -c 'import dolfinx; exit([int(n) for n in dolfinx.__version__.split(".")[:2]] < [0, 10])' || exit 0
ex13() { logged run "$1" "$fresh" "$ROOT/tutorials/ex13.py" "${@:2}"; }
small=$(ex13 1 -amplitude 1e-4)
agree 1e-2 "$(result Tip <<<"$small")" "$(result 'Linear theory' <<<"$small")"
whole=$(ex13 2 -ts_dssi_checkpoint bar.h5 -ts_dssi_checkpoint_interval 20)
agree 1e-4 "$(ex13 1 -ts_dssi_restart bar.h5 | result Tip 2)" "$(result Tip 2 <<<"$whole")"
[[ -d bar_0.bp && -d bar_20.bp ]] || fail "the output for ParaView is missing"
