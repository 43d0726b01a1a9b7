#!/usr/bin/env bash
# Runs the tests whose name matches the pattern in $1. Called by `make test`.
#
# A test is a script tests/*/test_*.sh, or one line of the TEST block of a program under tests or tutorials:
#   RANKS [FEATURE...]: [OPTIONS]
# It passes if it exits with 0 and leaks no PETSc memory. Status 200 skips it.
set -uo pipefail
ROOT=$(cd "$(dirname "$0")/.." && pwd)
export ROOT
# shellcheck source=config/env.sh
. "$ROOT/config/env.sh"

list() {
  local file
  for file in tests/*/test_*.sh; do [ ! -f "$file" ] || echo "$file"; done
  for file in tests/*/*.c tutorials/*.c; do
    [ ! -f "$file" ] || sed -n "\|^/\*TEST|,\|^TEST\*/|s|^ *\([0-9].*:.*\)|${file%.c} \1|p" "$file"
  done
}

run_program() {
  local head options
  read -ra head <<<"${1%%:*}"
  read -ra options <<<"${1#*:}"
  # shellcheck source=tests/common/common.sh
  . "$ROOT/tests/common/common.sh"
  require "${head[@]:2}"
  timeout 600 "$ROOT/config/mpirun.sh" "${head[1]}" "$BUILD/${head[0]}" "${options[@]//\$ROOT/$ROOT}" -malloc_dump
}

run_test() {
  local directory=$results/$1 name=$2 status start=$SECONDS
  mkdir "$directory" && cd "$directory" || exit 1
  # Open MPI's session directories collide when jobs start together.
  TMPDIR=$(mktemp -d) && export TMPDIR
  if [[ $name == *.sh ]]; then timeout 1200 bash "$ROOT/$name"; else (run_program "$name"); fi >"$directory.log" 2>&1 </dev/null
  status=$?
  rm -rf "$TMPDIR"
  if [ $status = 0 ] && grep -qE '^\[ *[0-9]+\] *[0-9]+ bytes' "$directory.log"; then status=leak; fi
  case $status in
  0) echo "ok    $name ($((SECONDS - start)) s)" && rm -rf "$directory" ;;
  200) echo "skip  $name ($(tail -n 1 "$directory.log"))" ;;
  *) printf 'FAIL  %s (status %s)\n%s\n' "$name" $status "$(tail -n 40 "$directory.log" | sed 's/^/      /')" ;;
  esac | tee "$directory.result"
}

cd "$ROOT" || exit 1
results=$BUILD/results
rm -rf "$results" && mkdir -p "$results"
mapfile -t tests < <(list | grep -E -- "${1:-.}")
for i in "${!tests[@]}"; do
  if [ "$i" -ge "${JOBS:-1}" ]; then wait -n; fi
  run_test "$i" "${tests[i]}" &
done
wait

passed=$(cat "$results"/*.result | grep -c '^ok ')
skipped=$(cat "$results"/*.result | grep -c '^skip ')
failed=$((${#tests[@]} - passed - skipped))
[ "$skipped" = 0 ] || echo "$skipped skipped"
echo "$passed passed, $failed failed"
[ "$failed" = 0 ] && [ $((passed + skipped)) -gt 0 ]
