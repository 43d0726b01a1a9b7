#!/usr/bin/env bash
# A run restarted on another number of ranks ends as the uninterrupted one does, and continues its series.
# shellcheck source=tests/common/common.sh
. "$ROOT/tests/common/common.sh"
require optimised hdf5

waves() { run "$1" "$BUILD/tests/io/waves" "${@:2}"; }
files=(-ts_dssi_checkpoint saved.h5 -ts_dssi_checkpoint_interval 4 -ts_dssi_monitor_hdf5 series.h5)

for case in "vec 2 3 none" "dmda 3 2 basic" "dmda 1 2 none" "plex 2 3 dsp" "plex 3 1 none"; do
  read -r layout before after adapt <<<"$case"
  problem=(-layout "$layout" -ts_adapt_type "$adapt")
  whole=$(waves "$before" "${problem[@]}" -ts_dssi_monitor_hdf5 whole.h5)
  waves "$before" "${problem[@]}" "${files[@]}" -ts_max_steps 10
  restarted=$(waves "$after" "${problem[@]}" "${files[@]}" -ts_dssi_restart saved.h5)
  [ "$restarted" = "$whole" ] || fail "$case: '$restarted' against '$whole'"
  for dataset in time u v; do
    # h5diff only remarks on datasets of different shapes
    [ -z "$(h5diff -c -d 1e-9 whole.h5 series.h5 $dataset 2>&1)" ] || fail "$case: /$dataset differs"
  done
done
refuses 'saved.h5 belongs to another mesh' waves 2 -layout plex -stretch 2 -ts_dssi_restart saved.h5
# More ranks than unknowns
waves 3 -n 2 "${files[@]}" -ts_max_steps 10
waves 3 -n 2 "${files[@]}" -ts_dssi_restart saved.h5
