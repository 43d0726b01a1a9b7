#!/usr/bin/env bash
# A disk that takes no more is an error that leaves the files whole.
# shellcheck source=tests/common/common.sh
. "$ROOT/tests/common/common.sh"
require hdf5

waves=("$BUILD/tests/io/waves" -n 40000 -ts_dssi_checkpoint_interval 2)
run 1 "${waves[@]}" -ts_dssi_checkpoint full.h5 -ts_max_steps 2
cp full.h5 before.h5
# MPICH's shared memory is a file too
limited() (trap '' XFSZ && ulimit -f 300 && MPIR_CVAR_CH4_SHM_POSIX_IQUEUE_NUM_CELLS=2 run 1 "$@")
refuses 'checkpoint full.h5 cannot be written' limited "${waves[@]}" -ts_dssi_checkpoint full.h5 -ts_dssi_restart full.h5
cmp full.h5 before.h5

# A real one, where we may mount it: the series grows until a row or a checkpoint no longer fits.
mkdir disk
unshare -m mount -t tmpfs none disk 2>/dev/null || exit 0
for ranks in 1 2; do
  # shellcheck disable=SC2016
  unshare -m bash -c 'mount -t tmpfs -o size=14m none disk; "$@" >log 2>&1; cp disk/*.h5 .' - \
    "$ROOT/config/mpirun.sh" $ranks "${waves[@]}" -ts_dssi_checkpoint disk/full.h5 -ts_dssi_monitor_hdf5 disk/part.h5
  grep -q 'No space left on device' log || fail "no full disk in: $(cat log)"
  run 1 "${waves[@]}" -ts_dssi_checkpoint next.h5 -ts_dssi_restart full.h5 -ts_dssi_monitor_hdf5 part.h5
  [ "$("$BUILD/tests/io/check_waves" -series part.h5 -dt 0.1 -tolerance 1e-3)" = 31 ] || fail "the series has gaps or repeats"
done
