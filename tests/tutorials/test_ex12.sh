#!/usr/bin/env bash
# ex12 bends a Gmsh mesh plastically, and its plastic strain restarts on other numbers of ranks
# shellcheck source=tests/common/tutorials.sh
. "$ROOT/tests/common/tutorials.sh"

require hdf5 optimised
write_bar bar.msh
bar=(-mesh bar.msh -clamped 11 -loaded 12 -degree 1 -force '0,0,2e5' -pulse 0.05 -ts_dt 2e-3 -ts_dssi_nodes stiff)
files=(-ts_dssi_checkpoint state.h5 -ts_dssi_checkpoint_interval 4)
whole=$(tutorial ex12 1 "${bar[@]}" -ts_max_steps 24 -energy_tol 2e-2 | result Probe 3)
elastic=$(tutorial ex12 1 "${bar[@]}" -ts_max_steps 24 -yield 1e30 | result Probe 3)
! (agree 0.1 "$elastic" "$whole") || fail "the bar should yield"
tutorial ex12 2 "${bar[@]}" "${files[@]}" -ts_max_steps 12 >/dev/null
tutorial ex12 1 "${bar[@]}" "${files[@]}" -ts_max_steps 16 -ts_dssi_restart state.h5 >/dev/null
agree 1e-5 "$(tutorial ex12 3 "${bar[@]}" -ts_max_steps 24 -ts_dssi_restart state.h5 | result Probe 3)" "$whole"
