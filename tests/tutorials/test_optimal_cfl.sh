#!/usr/bin/env bash
# The elastic bar's -cfl optimal gives the numbers and the formulas of Li et al., and refuses where they find no optimum.
# shellcheck source=tests/common/common.sh
. "$ROOT/tests/common/common.sh"

bar() { run 1 "$BUILD/tutorials/ex8" "$@"; }
field() { awk -v name="$1" '$2 == name { print $3 }'; }

# Usage: optimum VALUE TOLERANCE DEGREE R S OPTION...; VALUE is an awk expression
optimum() {
  local cfl
  cfl=$(bar -cfl optimal -ts_max_steps 0 -degree "$3" -r "$4" -ts_dssi_s "${@:5}" | field CFL)
  awk -v cfl="$cfl" "BEGIN { exit !((cfl - ($1))^2 <= $2^2) }" || fail "CFL $cfl is not $1 for ${*:3}"
}

# The numbers that the paper states
optimum 1.3154 5e-5 1 1 2 -ts_dssi_rho 0.8
optimum 0.0221 5e-5 1 0 2 -ts_dssi_gamma1 9.74342
optimum 0.9423 5e-5 1 0.5 4 -ts_dssi_rho 0.8
optimum 0.2901 5e-5 2 1 2 -ts_dssi_member elevated
optimum 0.6021 5e-5 2 0 4 -ts_dssi_rho 0.8
optimum 0.136115999461561 1e-11 2 0.33333 4 -ts_dssi_member elevated
optimum 0.7090 5e-5 2 0.33333 6 -ts_dssi_rho 0.8
optimum 0.5817 5e-5 2 0.33333 6 -ts_dssi_rho 0

# Its formulas for the other s
optimum 'sqrt(2 / (3 * 0.5^2 - 3 * 0.5 + 1)) / 4' 1e-11 1 1 1 -ts_dssi_rho 1
optimum '0.5 / (90 - 150 + 75 - 15 + 1)^0.25' 1e-11 1 0.5 3 -ts_dssi_gamma1 1
optimum '0.5 * (1 / 6)^0.25' 1e-11 2 0 3 -ts_dssi_gamma1 1
optimum '(-90 * (4200 * 0.47^6 - 10920 * 0.47^5 + 8400 * 0.47^4 - 2800 * 0.47^3 + 455 * 0.47^2 - 35 * 0.47 + 1))^(-1 / 6)' \
  1e-9 2 0.33333 5 -ts_dssi_gamma1 0.47

refuses 'no optimum exists.*from the mesh alone' bar -cfl optimal -ts_dssi_member elevated
refuses 'no optimum exists.*from the stepper alone' bar -cfl optimal -degree 2 -ts_dssi_s 2
refuses 'no optimum exists.*same sign' bar -cfl optimal -ts_dssi_s 2 -ts_dssi_member elevated

# The optimum beats both a smaller and a larger step.
error() { bar -r 1 -ts_dssi_s 2 -ts_dssi_rho 0.8 -cfl "$1" | field Error; }
best=$(error optimal)
for cfl in 0.7 2; do
  awk -v best="$best" -v other="$(error $cfl)" 'BEGIN { exit !(best > 0 && best < 0.8 * other) }' || fail "CFL $cfl is as good as the optimum"
done
