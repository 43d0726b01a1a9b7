#!/usr/bin/env bash
# ex1's animation holds the mesh and the computed field, for both kinds of cell
# shellcheck source=tests/common/tutorials.sh
. "$ROOT/tests/common/tutorials.sh"

require hdf5 real
"$PYTHON" -c 'import h5py' 2>/dev/null || skip "needs h5py"
write_bar bar.msh
mkdir out

# Usage: check NAME FRAMES VOLUME AXIS RANKS OPTIONS...; an axial pull moves all of the loaded end as it moves the probe
check() {
  local probe tip
  probe=$(tutorial ex1 "${@:5}" -poisson 0 -ts_max_steps 10 -ts_dssi_rho 0 -ts_dssi_monitor_hdf5 "out/$1.h5" | result Probe 3 | cut -d ' ' -f $(($4 + 1)))
  tip=$("$PYTHON" "$ROOT/tests/tutorials/read_xdmf.py" "out/$1.xmf" "$2" "$3" "$4")
  agree 1e-2 "$tip" "$probe"
}

check 'R&D:50%' 11 0.035 0 3 -mesh bar.msh -clamped 11 -loaded 12 -force 1e3,0,0 -degree 1
check column 3 0.0025 2 2 -cells 2,1,5 -force 0,0,1e3 -ts_dssi_monitor_hdf5_interval 5 -ts_dssi_monitor_hdf5_acceleration
grep -q 'Name="acceleration"' out/column.xmf || fail "the acceleration is missing"
