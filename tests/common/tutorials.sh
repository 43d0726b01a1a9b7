# shellcheck shell=bash
# For the tests of the engineering tutorials.
# shellcheck source=tests/common/common.sh
. "$ROOT/tests/common/common.sh"

# Logs a command's output, and passes it on only if the command succeeds, so that no figure of a failed run is accepted.
logged() {
  local output status=0
  output=$("$@") || status=$?
  echo "$output" >&2
  [ $status = 0 ] && echo "$output"
}

# Usage: tutorial NAME RANKS OPTIONS...
tutorial() { logged run "$2" "$BUILD/tutorials/$1" "${@:3}" -malloc_dump; }

# Usage: result LABEL [COUNT] <OUTPUT; prints the first COUNT numbers after "LABEL:"
result() { sed -n "s/^$1: //p" | tr -d , | cut -d ' ' -f "1-${2:-1}" | grep .; }

# Usage: agree TOLERANCE 'X...' 'Y...'; the vectors must be that close, relative to Y, which must not be zero
agree() {
  awk -v tol="$1" -v a="$2" -v b="$3" 'BEGIN {
    if ((n = split(a, x)) != split(b, y) || (a b) ~ /[^-+.0-9e ]/) exit 1
    for (i = 1; i <= n; i++) { d += (x[i] - y[i]) ^ 2; s += y[i] ^ 2 }
    if (s > 0) printf "relative difference %.1e\n", sqrt(d / s)
    exit !(s > 0 && d <= tol * tol * s)
  }' || fail "'$2' is not within $1 of '$3'"
}

# Usage: holds CONDITION, in awk's arithmetic
holds() { awk "BEGIN { exit !($1) }" || fail "not true: $1"; }

# Usage: write_bar FILE [ORDER]
write_bar() { "$PYTHON" "$ROOT/tutorials/bar.py" "$@"; }

# Usage: compare_solvers OPTIONS...; ex1 must give one answer whatever the ranks, the solver and the stepper
compare_solvers() {
  local options=("$@" -degree 1 -force '1e5,1e5,1e4' -pulse 0.05 -alpha 4 -beta 1e-5 -ts_dt 1.5e-3 -ts_max_time 0.024 -energy_tol 1e-3) reference output ranks
  local scheme=(-ts_dssi_s 4 -ts_dssi_rho 0.5)
  for ranks in 1 2 3; do
    output=$(tutorial ex1 $ranks "${options[@]}" "${scheme[@]}")
    grep -q '^Set-ups: 1, solves 64,' <<<"$output" || fail "expected one set-up, and 4 solves in each of 16 steps"
    agree 1e-8 "$(result Probe 3 <<<"$output")" "${reference:=$(result Probe 3 <<<"$output")}"
    agree 1e-5 "$(tutorial ex1 $ranks "${options[@]}" "${scheme[@]}" -pc_type gamg | result Probe 3)" "$reference"
  done
  agree 1e-3 "$(tutorial ex1 1 "${options[@]}" -ts_type alpha2 -ts_dt 2e-4 -snes_lag_jacobian 20 -snes_lag_jacobian_persists | result Probe 3)" "$reference"
}
