#!/usr/bin/env bash
# ex3's error falls with the step, at order min(s, 3): boundary data that vary in time limit a stage order of 1 to that
# shellcheck source=tests/common/tutorials.sh
. "$ROOT/tests/common/tutorials.sh"

error() { tutorial ex3 1 -cells 1,1,96 "$@" | result 'Temperature error'; }
holds "$(error -ts_dssi_s 2 -ts_dt 3600) > 3.5 * $(error -ts_dssi_s 2 -ts_dt 1800)"
holds "$(error -ts_dt 3600) > 7 * $(error -ts_dt 1800)"
