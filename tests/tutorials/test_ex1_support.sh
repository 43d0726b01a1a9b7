#!/usr/bin/env bash
# ex1's support reaction, against d'Alembert's solution for a bar
# shellcheck source=tests/common/tutorials.sh
. "$ROOT/tests/common/tutorials.sh"

# With unit length, section, density and wave speed, the reaction is g'(t) - 2 g'(t - 2) + ..., and g'(1/4) = pi.
bar=(-size '1,1,1' -cells '1,1,30' -young 1 -poisson 0 -density 1 -support_motion '0,0,1' -pulse 1 -ts_dt 0.025 -reaction_tol 1e-3)
agree 2e-3 "$(tutorial ex1 1 "${bar[@]}" -ts_max_time 0.25 | result Reaction)" 3.14159265
agree 2e-3 "$(tutorial ex1 2 "${bar[@]}" -ts_max_time 2.25 -energy_tol 1e-3 | result Reaction)" -6.28318531
