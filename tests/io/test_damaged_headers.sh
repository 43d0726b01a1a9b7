#!/usr/bin/env bash
# A flipped bit or an absurd count in a header is refused, within 2 GB and 20 s. Format version 2 has no checksum to rely on.
# shellcheck source=tests/common/common.sh
. "$ROOT/tests/common/common.sh"
require hdf5 real
"$PYTHON" -c 'import h5py' 2>/dev/null || skip "needs h5py"
damage() { "$PYTHON" "$ROOT/tests/io/damage.py" "$@"; }
capped() (ulimit -v 2000000 && timeout 20 "$ROOT/config/mpirun.sh" 1 "$BUILD/tests/io/waves" -layout plex -n 2 "$@")

capped -ts_max_steps 3 -ts_dssi_checkpoint new.h5
for name in time dt step rho solver_rate; do
  damage new.h5 bad.h5 flip $name
  refuses 'checksum' capped -ts_dssi_restart bad.h5
done

old=$ROOT/tests/data/checkpoint-v2.h5
for edit in 'attribute step 9e18' 'attribute step -5' 'attribute time 1e300' 'attribute previous_stages 1e9' 'attribute span_count 2e9' 'spans span_count 1000000000'; do
  read -ra words <<<"$edit"
  damage "$old" bad.h5 "${words[@]}"
  refuses 'absurd' capped -ts_dssi_restart bad.h5
done

# A large step number is no damage, and must cost nothing
damage "$old" late.h5 attribute step 2000000000
capped -ts_dssi_restart late.h5 -ts_max_steps 2000000002 -ts_save_trajectory -ts_trajectory_solution_only 0

# The shape is patched in place, since HDF5 would allocate the rows
"$PYTHON" - "$ROOT/tests/data/series-v2.h5" <<'END'
import struct, sys, h5py
with h5py.File(sys.argv[1]) as file:
    rows, unknowns = file["u"].shape
data = open(sys.argv[1], "rb").read()
for rest in (struct.pack("<Q", unknowns), b"\xff" * 8):
    assert struct.pack("<Q", rows) + rest in data
    data = data.replace(struct.pack("<Q", rows) + rest, struct.pack("<Q", 2_000_000_000) + rest)
open("long.h5", "wb").write(data)
END
refuses 'more rows than fit' capped -ts_dssi_restart "$old" -ts_dssi_monitor_hdf5 long.h5
