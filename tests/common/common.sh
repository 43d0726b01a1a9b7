# shellcheck shell=bash
# For the test scripts. The driver sets ROOT and BUILD, and starts each script in an empty directory.
set -euo pipefail

export PLUGIN=$BUILD/lib/libpetscdssi.so

# Whether PETSc has a feature: a package (hdf5, mumps), real, complex, int32, int64, debug or optimised
has() {
  local conf=$PETSC_PREFIX/include/petscconf.h
  case $1 in
  real) ! has complex ;;
  int32) ! has int64 ;;
  optimised) ! has debug ;;
  complex) grep -q 'define PETSC_USE_COMPLEX ' "$conf" ;;
  int64) grep -q 'define PETSC_USE_64BIT_INDICES ' "$conf" ;;
  debug) grep -q 'define PETSC_USE_DEBUG ' "$conf" ;;
  *) grep -q "define PETSC_HAVE_${1^^} " "$conf" ;;
  esac
}

skip() { echo "$*" && exit 200; }
fail() { echo "FAILED: $*" >&2 && exit 1; }
require() { for feature; do has "$feature" || skip "needs $feature"; done; }
run() { "$ROOT/config/mpirun.sh" "$@"; }

# Usage: refuses PATTERN COMMAND...; the command must fail, and say PATTERN
refuses() {
  local pattern=$1 output
  shift
  if output=$("$@" 2>&1); then fail "accepted: $*"; fi
  grep -qE -- "$pattern" <<<"$output" || fail "no '$pattern' in: $output"
}

# Usage: blocks LANGUAGE PAGE; prints the page's code in that language
blocks() { awk -v opening="\`\`\`$1" '/^...$/ {inside = 0} inside; $0 == opening {inside = 1}' "$2"; }
