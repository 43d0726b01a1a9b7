#!/usr/bin/env bash
# Runs the tests, with warnings as errors, on each PETSc in MATRIX. Called by `make test-matrix`.
# An entry is one of Debian's builds (real, complex, int64), conda for config/conda.sh, or FLAVOUR[:VERSION] for config/petsc-build.sh.
set -uo pipefail
cd "$(dirname "$0")/.." || exit 1

passed=0 failed=0 summary=()
for entry in ${MATRIX:-real complex int64 debug conda}; do
  echo "== $entry"
  within=()
  case $entry in
  conda) petsc=$(config/conda.sh printenv CONDA_PREFIX) && within=(config/conda.sh) || exit 1 ;;
  real | complex) petsc=/usr/lib/petscdir/petsc3.18/$(gcc -dumpmachine)-$entry ;;
  int64) petsc=/usr/lib/petscdir/petsc64-3.18/$(gcc -dumpmachine)-real ;;
  *:*) petsc=$(config/petsc-build.sh "${entry%:*}" "${entry#*:}") || exit 1 ;;
  *) petsc=$(config/petsc-build.sh "$entry") || exit 1 ;;
  esac
  directory=$BUILD/matrix/${entry/:/-}
  mkdir -p "$directory"
  env -u CC -u MPIEXEC -u PYTHON "${within[@]}" "${MAKE:-make}" --no-print-directory test WERROR=1 PETSC_DIR="$petsc" PETSC_ARCH= BUILD="$directory" 2>&1 | tee "$directory/log" | grep -v '^ok \|^CC \|^LD \| passed, '
  read -r p f < <(sed -n 's/^\([0-9]*\) passed, \([0-9]*\) failed$/\1 \2/p' "$directory/log" | tail -n 1)
  # A build that fails prints no count.
  [ -n "$p" ] || { p=0 && f=1; }
  summary+=("$entry: $p of $((p + f))")
  passed=$((passed + p)) failed=$((failed + f))
done
printf '%s\n' "${summary[@]}"
echo "$passed passed, $failed failed"
[ "$failed" = 0 ]
