#!/usr/bin/env bash
# Format, static analysis, warnings and types. Called by `make lint`.
set -euo pipefail
cd "$(dirname "$0")/.."
tools=${DSSI_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/petscdssi}/lint/bin
export PATH=$tools:$PATH

files() { find include src tests tutorials config docs .ci -type f "$@" | sort; }
mapfile -t c < <(files -name '*.c')
mapfile -t headers < <(files -name '*.h')
mapfile -t scripts < <(files \( -name '*.sh' -o -name run \))
mapfile -t python < <(files -name '*.py')
mapfile -t typed < <(files -name '*.py' -not -path 'tests/*')
read -ra flags <<<"$INCLUDES $WARNINGS"
read -ra mpi < <($CC --showme:compile | sed 's/-I/-isystem /g')

clang-format --dry-run --Werror "${c[@]}" "${headers[@]}"
shellcheck -x "${scripts[@]}"
if [ ${#python[@]} -gt 0 ]; then
  ruff check --quiet --no-cache --config config/ruff.toml "${python[@]}"
  ruff format --quiet --no-cache --config config/ruff.toml --check "${python[@]}"
  mypy --strict --ignore-missing-imports --no-error-summary --cache-dir "$BUILD/mypy" "${typed[@]}"
fi
config/layers.sh
files -name '*.c' -path 'src/*' | xargs -P "$JOBS" -n 4 "$CC" -fsyntax-only -Werror "${flags[@]}"
printf '%s\n' "${c[@]}" | xargs -P "$JOBS" -I{} clang-tidy --quiet {} -- "${flags[@]}" "${mpi[@]}" 2>&1 | { grep -v '^[0-9]* warnings\? generated' || true; }
echo "lint: clean"
