#!/usr/bin/env bash
# Usage: conda.sh COMMAND...; runs it in the environment of environment.yml, which micromamba installs on first use.
set -euo pipefail
file=$(dirname "$0")/environment.yml
prefix=${DSSI_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/petscdssi}/conda

command -v micromamba >/dev/null || { echo "The conda environment needs micromamba: install it, or leave conda out of MATRIX." >&2 && exit 1; }
if ! cmp -s "$file" "$prefix/environment.yml"; then
  echo "Installing $prefix" >&2
  rm -rf "$prefix"
  micromamba create --quiet --yes --prefix "$prefix" --file "$file" >&2
  cp "$file" "$prefix/environment.yml"
fi
exec micromamba run --prefix "$prefix" "$@"
