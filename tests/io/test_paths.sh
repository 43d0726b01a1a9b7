#!/usr/bin/env bash
# Files behind symbolic links are written at their targets, and two names for one file are noticed.
# shellcheck source=tests/common/common.sh
. "$ROOT/tests/common/common.sh"
require hdf5

waves=("$BUILD/tests/io/waves" -n 20 -ts_dt 0.01 -ts_max_time 1)
mkdir scratch job
ln -s ../scratch/saved.h5 job/saved.h5 && ln -s "$PWD/scratch/series.h5" job/series.h5
files=(-ts_dssi_checkpoint job/saved.h5 -ts_dssi_monitor_hdf5 job/series.h5 -ts_dssi_restart_if_present job/saved.h5)
run 1 "${waves[@]}" "${files[@]}" -ts_max_steps 3
run 2 "${waves[@]}" "${files[@]}" -ts_max_steps 7
[[ -L job/saved.h5 && -L job/series.h5 ]] || fail "a link has been replaced"
[ "$("$BUILD/tests/io/check_waves" -series scratch/series.h5 -dt 0.01 -tolerance 1e-1)" = 8 ] || fail "the series at the target is stale"
run 1 "${waves[@]}" -ts_dssi_restart scratch/saved.h5 -ts_max_steps 8 -ts_monitor >out
[ "$(grep -m 1 ' TS dt ' out | cut -d ' ' -f 1)" = 7 ] || fail "the checkpoint at the target is stale"

refuses 'cannot share a file' run 1 "${waves[@]}" -ts_dssi_checkpoint ./x.h5 -ts_dssi_monitor_hdf5 x.h5
refuses 'cannot share a file' run 1 "${waves[@]}" -ts_dssi_checkpoint job/saved.h5 -ts_dssi_monitor_hdf5 job/../scratch/saved.h5
