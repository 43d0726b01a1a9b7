#!/usr/bin/env bash
# Fifty kills at seeded random moments leave the files whole, and each next run goes on from them.
# shellcheck source=tests/common/common.sh
. "$ROOT/tests/common/common.sh"
require hdf5
# Open MPI's shared file pointers, which HDF5 never uses, take a named semaphore that a kill can leave locked.
export OMPI_MCA_sharedfp=individual

waves=("$BUILD/tests/io/waves" -n 300 -ts_dt 0.01 -ksp_type preonly -pc_type jacobi -ts_dssi_checkpoint saved.h5 -ts_dssi_monitor_hdf5 series.h5)
stamp() { stat -c %y saved.h5 2>/dev/null || true; }
# Open MPI gives each rank its own process group, so this goes by session.
kill_run() { while pkill -KILL -s "$session" -r R,S,D,T; do :; done; }
trap 'kill_run 2>/dev/null' EXIT

RANDOM=2026
restart=() midway=0
for n in $(seq 50); do
  before=$(stamp)
  setsid "$ROOT/config/mpirun.sh" $((n % 5 ? 1 : 2)) "${waves[@]}" "${restart[@]}" -ts_max_time 1e6 >log 2>&1 &
  session=$!
  disown
  while [ "$(stamp)" = "$before" ]; do
    kill -0 $session || fail "run $n ended: $(cat log)"
    sleep 0.005
  done
  sleep "0.0$((RANDOM % 40 + 10))"
  kill_run
  [ ! -e saved.h5.tmp ] || midway=$((midway + 1))
  step=$(h5dump -a step saved.h5 | sed -n 's/ *(0): //p')
  rows=$("$BUILD/tests/io/check_waves" -series series.h5 -dt 0.01)
  [ "$rows" -gt "$step" ] || fail "kill $n: $rows rows, behind the checkpoint at step $step"
  restart=(-ts_dssi_restart saved.h5)
done
echo "$midway of the kills came while a checkpoint was being written"
[ $midway -gt 0 ] || fail "no kill met a checkpoint"
run 1 "${waves[@]}" "${restart[@]}" -ts_max_time 1e6 -ts_max_steps $((step + 10))
[ "$("$BUILD/tests/io/check_waves" -series series.h5 -dt 0.01)" = $((step + 11)) ] || fail "the series has gaps or repeats"
