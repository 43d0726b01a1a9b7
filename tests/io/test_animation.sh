#!/usr/bin/env bash
# VTK reads the animations of PETSc's ex13 and of a DMPlex program, on 1 and 2 ranks and across a restart.
# shellcheck source=tests/common/tutorials.sh
. "$ROOT/tests/common/tutorials.sh"
# shellcheck source=tests/sweep/stock.sh
. "$ROOT/tests/sweep/stock.sh"
require real hdf5
"$PYTHON" -c 'import vtkmodules.vtkIOXML' 2>/dev/null || skip "needs VTK for Python"
[ -d "$STOCK" ] || skip "needs PETSc's tutorials"
check() { logged "$PYTHON" "$ROOT/tests/io/check_animation.py" "$1"; }
peaks() { sed -n 's/^Array: .* //p' <<<"$1" | xargs; }

build_stock ex13 ex13.c
heat=(./ex13 -dll_append "$PLUGIN" -ts_type dssi -ts_max_steps 4 -ts_dssi_monitor_vtk_interval 2 -ts_dssi_monitor_vtk)
run 1 "${heat[@]}" one.pvd && run 2 "${heat[@]}" two.pvd
one=$(check one.pvd)
[ "$(result Frames <<<"$one")" = 3 ] || fail "expected 3 frames"
agree 1e-4 "$(peaks "$(check two.pvd)")" "$(peaks "$one")"

# Awkward names stay text, and each field shows its own values: f + 1 times exp(-1). A restart on a renamed index keeps its frames.
fields='0.367879 0.735759 1.103638 1.471518'
mkdir 'R&D'
run 2 "$BUILD/tests/io/frames" -ts_dssi_monitor_vtk 'R&D/<a>.pvd' -ts_max_steps 5 -ts_dssi_checkpoint grid.h5 -ts_dssi_checkpoint_interval 4
mv 'R&D/<a>.pvd' 'R&D/b.pvd'
head -n 5 'R&D/b.pvd' >'R&D/short.pvd'
run 1 "$BUILD/tests/io/frames" -ts_dssi_monitor_vtk 'R&D/b.pvd' -ts_dssi_restart grid.h5
grid=$(check 'R&D/b.pvd')
[[ $(result Frames <<<"$grid") = 9 && $grid = *'u.R&D <"x">'* && $grid = *'u.café'* ]] || fail "frames or names are lost: $grid"
agree 1e-4 "$(peaks "$grid")" "$fields"
refuses 'gap' run 1 "$BUILD/tests/io/frames" -ts_dssi_monitor_vtk 'R&D/short.pvd' -ts_dssi_restart grid.h5

solid=(-cells '1,1,4' -degree 1 -ts_dssi_monitor_vtk_acceleration -ts_dssi_monitor_vtk)
if has int64 && grep -q 'define PETSC_VERSION_MINOR *18' "$PETSC_PREFIX/include/petscversion.h"; then
  refuses 'unreadable frames' run 1 "$BUILD/tutorials/ex1" "${solid[@]}" whole.pvd
  exit 0
fi
tutorial ex1 1 "${solid[@]}" whole.pvd -ts_max_steps 6 >/dev/null
tutorial ex1 2 "${solid[@]}" parts.pvd -ts_max_steps 4 -ts_dssi_checkpoint state.h5 -ts_dssi_checkpoint_interval 3 >/dev/null
tutorial ex1 2 "${solid[@]}" parts.pvd -ts_max_steps 6 -ts_dssi_restart state.h5 >/dev/null
whole=$(check whole.pvd) parts=$(check parts.pvd)
[[ $(result Frames <<<"$parts") = 7 && $(grep -c ^Array <<<"$parts") -ge 3 ]] || fail "expected 7 frames of u, v and a"
agree 1e-5 "$(peaks "$parts")" "$(peaks "$whole")"

# A field on part of a mesh is missing elsewhere. A rank without cells is written rightly, or refused.
run 2 "$BUILD/tests/io/frames" -plex -ts_dssi_monitor_vtk part.pvd
part=$(check part.pvd)
agree 1e-4 "$(peaks "$part")" "$fields"
grep -qx 'Missing: 1 0.25 0.5' <<<"$part" || fail "the second field does not end at x = 0.4: $part"
if run 2 "$BUILD/tests/io/frames" -plex -whole -ts_dssi_monitor_vtk empty.pvd >log 2>&1; then
  agree 1e-4 "$(peaks "$(check empty.pvd)")" "$fields"
else
  grep -q 'a rank that has no cells' log || fail "$(cat log)"
fi

refuses 'ts_dssi_monitor_vtk' run 1 "$BUILD/tutorials/ex0" -ts_dssi_monitor_vtk none.pvd
