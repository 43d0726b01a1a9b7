#!/usr/bin/env bash
# Files of every format version, kept as they were written, still restart and continue.
# shellcheck source=tests/common/common.sh
. "$ROOT/tests/common/common.sh"
require hdf5 real

for stored in "$ROOT"/tests/data/checkpoint-v*.h5; do
  cp "${stored/checkpoint-v/series-v}" series.h5 && chmod u+w series.h5
  before=$("$BUILD/tests/io/check_waves" -series series.h5 -tolerance 1e-2)
  run 2 "$BUILD/tests/io/waves" -layout plex -n 2 -ts_adapt_type dsp -ts_dssi_restart "$stored" -ts_dssi_monitor_hdf5 series.h5 -ts_monitor >out
  [ "$(head -n 1 out | cut -d ' ' -f 1)" = 8 ] || fail "the run did not start at the stored step"
  [ "$("$BUILD/tests/io/check_waves" -series series.h5 -tolerance 1e-2)" -gt "$before" ] || fail "the series did not grow"
done
