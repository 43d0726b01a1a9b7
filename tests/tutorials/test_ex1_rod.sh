#!/usr/bin/env bash
# ex1 and ex2 on AMfe's connecting rod, if ROD_MESH names that mesh
# shellcheck source=tests/common/tutorials.sh
. "$ROOT/tests/common/tutorials.sh"

[ -n "${ROD_MESH:-}" ] || skip "set ROD_MESH to the absolute path of the mesh; see docs/tutorials.md"
compare_solvers -mesh "$ROD_MESH" -clamped 362 -loaded 363

# Adaptive steps agree with short fixed ones.
rod=(-mesh "$ROD_MESH" -clamped 362 -loaded 363 -degree 1 -force '1e5,1e5,1e4' -pulse 0.05 -ts_max_time 0.06 -energy_tol 1e-3)
for example in ex1 ex2; do
  fixed=$(tutorial $example 2 "${rod[@]}" -ts_adapt_type none -ts_dt 5e-4 | result Probe 3)
  agree 1e-3 "$(tutorial $example 2 "${rod[@]}" -ts_adapt_type basic -ts_rtol 1e-4 -ts_atol "$(awk "BEGIN {print 1e-4 * ${fixed##* }}")" | result Probe 3)" "$fixed"
done
