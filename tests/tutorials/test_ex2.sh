#!/usr/bin/env bash
# ex2 against linear theory, a uniform stretch, and finite differences
# shellcheck source=tests/common/tutorials.sh
. "$ROOT/tests/common/tutorials.sh"

# A small load gives ex1's answer.
small=(-size '0.1,0.1,0.5' -cells '1,1,3' -young 5e6 -poisson 0.4 -density 1100 -force '1e-4,0,0' -pulse 0.2 -ts_max_time 0.2)
agree 1e-6 "$(tutorial ex2 2 "${small[@]}" -ts_adapt_type none | result Probe)" "$(tutorial ex1 1 "${small[@]}" | result Probe)"

# With lambda = 0, a slow pull of mu A (s - 1/s) stretches the column by the factor s; here 2.
slow=(-size '1,1,1' -cells '1,1,2' -degree 1 -young 2 -poisson 0 -density 1e-6 -force '0,0,1.5' -pulse 2 -ts_max_time 1)
agree 1e-3 "$(tutorial ex2 1 "${slow[@]}" -ts_adapt_type none -ts_dt 0.01 | result Probe 3)" '0 0 1'

# The tangent is the derivative of the force, in a deformed state too.
bent=(-cells '1,1,2' -degree 1 -force '2e3,1e3,0' -ts_adapt_type none -ts_max_steps 10)
worst=$(tutorial ex2 1 "${bent[@]}" -ts_dssi_reuse none -snes_test_jacobian | sed -n 's/.*||J||_F = \([^,]*\),.*/\1/p' | sort -g | tail -n 1)
holds "$worst < 1e-6"

# Keeping it changes the answer by less than half the time error.
full=$(tutorial ex2 1 "${bent[@]}" -ts_dssi_reuse none -snes_rtol 1e-10 | result Probe)
finer=$(tutorial ex2 1 "${bent[@]}" -ts_dt 0.001 -ts_max_steps 100 -ts_max_time 0.1 | result Probe)
holds "($(tutorial ex2 1 "${bent[@]}" | result Probe) - $full)^2 <= (0.5 * ($full - $finer))^2"

# A kept Jacobian is cheap, and its error is small beside that of the time stepping.
swing=(-cells '1,1,3' -ts_adapt_type none)
tutorial ex2 1 "${swing[@]}" -ts_dt 0.01 >kept
read -r setups solves < <(sed -n 's/^Set-ups: \([0-9]*\), solves \([0-9]*\).*/\1 \2/p' kept)
holds "$setups <= 40 && $solves <= 3.5 * 160"
tight=$(tutorial ex2 1 "${swing[@]}" -ts_dt 0.01 -ts_dssi_reuse none -snes_rtol 1e-10 | result Probe)
exact=$(tutorial ex2 1 "${swing[@]}" -ts_dt 0.002 | result Probe)
holds "($(result Probe <kept) - $exact)^2 <= (1.3 * ($tight - $exact))^2"
