#!/usr/bin/env bash
# Runs PETSc's own TS tutorials under dssi and under their usual steppers; cases.txt says how. $1 is a pattern of their names.
set -uo pipefail
ROOT=$(cd "$(dirname "$0")/../.." && pwd)
# shellcheck source=config/env.sh
. "$ROOT/config/env.sh"
# shellcheck source=tests/sweep/stock.sh
. "$ROOT/tests/sweep/stock.sh"
work=${SWEEP_DIR:-$BUILD/sweep}
plugin=(-dll_append "$BUILD/lib/libpetscdssi.so" -ts_type dssi)
TOLERANCE=0.02

solve() { timeout "${LIMIT:-600}" ./program "$@" -options_left 0 -viewer_binary_skip_info >log 2>&1 </dev/null; }
fixed() { echo -ts_max_time "$end" -ts_dt "$(awk "BEGIN {printf \"%.17g\", ($end - $start) / $1}")" -ts_max_steps 1000000 -ts_adapt_type none -ts_exact_final_time matchstep; }

# shellcheck disable=SC2046,SC2086
agrees() {
  local start=0 end steps difference
  read -r end steps start <<<"$1 0"
  start=${start%% *}
  solve $2 $(fixed 1) -ts_max_steps 0 -ts_view_solution binary:start || [ -s start ] || return
  solve $2 $(fixed $((steps * 20))) -ts_view_solution binary:usual $4 || return
  solve $2 $(fixed "$steps") -ts_view_solution binary:ours "${plugin[@]}" $3 -ts_view || return
  grep -q 'type: dssi' log || return
  difference=$(../difference start usual ours) || return
  echo "differs by $difference"
  [[ $difference != *[ni]* ]] && awk "BEGIN {exit !($difference <= $TOLERANCE)}"
}

# The numbers that a run prints or stores, but for its time
numbers() { { cat log && { tail -qn 1 ./*_sp.out 2>/dev/null || true; }; } | grep -v 'Vec Object\|Mat Object\|type:\|steps\|Process\|^ [0-9.]* $' | grep -oE -- '(^|[ :=])-?[0-9]+\.[0-9]*(e[-+][0-9]+)?' | tr -d ' :='; }

# shellcheck disable=SC2086
same_gradients() {
  local difference
  solve $1 $3 && numbers >usual || return
  solve $1 "${plugin[@]}" $2 && numbers >ours || return
  [ -s ours ] && [ "$(wc -l <usual)" = "$(wc -l <ours)" ] || return
  # Each number against its own size, unless it is small beside the others
  difference=$(paste usual ours | awk '{a[NR] = $1; b[NR] = $2; if ($1 * $1 > top) top = $1 * $1}
    END {for (i in a) {d = (a[i] - b[i]) ^ 2 / (a[i] ^ 2 + 1e-4 * top); if (d > worst) worst = d}; printf "%.1e", sqrt(worst)}')
  echo "gradients differ by $difference"
  solve $1 "${plugin[@]}" $2 -ts_view && grep -q 'type: dssi' log && awk "BEGIN {exit !($difference <= $TOLERANCE)}"
}

# shellcheck disable=SC2086
run_case() {
  local names verdict options ours usual sources result
  IFS='|' read -r names verdict options ours usual <<<"$1"
  read -ra sources <<<"$names"
  mkdir -p "$work/${sources[0]//\//_}" && cd "$work/${sources[0]//\//_}" || return
  rm -f start usual ours
  cp "$STOCK/$(dirname "${sources[0]}")"/{*.bin,petscopt*,*ops,pOption} . 2>/dev/null
  read -r verdict <<<"$verdict"
  if [[ $verdict == excluded* ]]; then
    echo "--    ${sources[0]} $verdict"
  elif ! { [ -x program ] || build_stock program "${sources[@]}" >log 2>&1; }; then
    echo "FAIL  ${sources[0]} does not build"
  elif result=$(if [ "$verdict" = gradients ]; then same_gradients "$options" "$ours" "$usual"; else agrees "$verdict" "$options" "$ours" "$usual"; fi); then
    echo "ok    ${sources[0]} $result"
  else
    echo "FAIL  ${sources[0]} $result $(grep -m 3 'PETSC ERROR' log | tail -n 2 | cut -c 17-200 | tr '\n' ' ')"
  fi
}

# Open MPI's session directories collide when jobs start together.
run_apart() {
  TMPDIR=$(mktemp -d) && export TMPDIR || return
  run_case "$1"
  rm -rf "$TMPDIR"
}

mkdir -p "$work" && cd "$work" || exit 1
read -ra flags <<<"$PETSC_CFLAGS $PETSC_LIBS"
$CC "$ROOT/tests/sweep/difference.c" "${flags[@]}" -o difference || exit 1
mapfile -t cases < <(grep -v '^#\|^$' "$ROOT/tests/sweep/cases.txt" | grep -E -- "^(${1:-.})")
{
  for i in "${!cases[@]}"; do
    if [ "$i" -ge "${JOBS:-1}" ]; then wait -n; fi
    run_apart "${cases[i]}" &
  done
  wait
  if [ -z "${1:-}" ]; then
    (cd "$STOCK" && grep -rliE 'TSSolve\(|ts\.solve\(' --include '*.c' --include '*.cxx' --include '*.F90' --include '*.py' .) | while read -r file; do
      grep -q "^${file#./} " "$ROOT/tests/sweep/cases.txt" || echo "FAIL  ${file#./} is not in cases.txt"
    done
  fi
} | tee results
echo "$(grep -c '^ok' results) passed, $(grep -c '^FAIL' results) failed"
! grep -q '^FAIL' results
