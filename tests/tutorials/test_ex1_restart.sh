#!/usr/bin/env bash
# ex1 restarts on other numbers of ranks, and its animation covers the whole run
# shellcheck source=tests/common/tutorials.sh
. "$ROOT/tests/common/tutorials.sh"

require hdf5
write_bar bar.msh
bar=(-mesh bar.msh -clamped 11 -loaded 12 -force '1e3,2e3,3e3' -pulse 0.05 -beta 1e-5 -energy_tol 1e-3)
files=(-ts_dssi_monitor_hdf5 bar.h5 -ts_dssi_checkpoint state.h5 -ts_dssi_checkpoint_interval 4)
whole=$(tutorial ex1 1 "${bar[@]}" -ts_max_steps 16 | result Probe 3)
tutorial ex1 2 "${bar[@]}" "${files[@]}" -ts_max_steps 8 >/dev/null
tutorial ex1 1 "${bar[@]}" "${files[@]}" -ts_max_steps 12 -ts_dssi_restart state.h5 >/dev/null
output=$(tutorial ex1 3 "${bar[@]}" "${files[@]}" -ts_max_steps 16 -ts_dssi_restart state.h5)
grep -q '^Set-ups: 1, solves 16,' <<<"$output" || fail "the last run should take four steps"
agree 1e-8 "$(result Probe 3 <<<"$output")" "$whole"
if has real; then grep -q '^Animation: bar.xmf, 17 frames' <<<"$output" || fail "frames are missing"; fi
