#!/usr/bin/env bash
# Installs what is missing, on Debian. With "all", also what lint, test-matrix, figures and bench need.
set -euo pipefail

packages=(gcc make pkg-config git ca-certificates openmpi-bin libpetsc-real3.18-dev libpetsc3.18-dev-examples hdf5-tools libopenblas0-serial
  python3-petsc4py-real python3-numpy python3-scipy python3-matplotlib python3-h5py procps)
if [ "${1:-}" = all ]; then
  packages+=(libpetsc-complex3.18-dev libpetsc64-real3.18-dev g++ gfortran python3-pil python3-venv libsundials-dev clang-format clang-tidy shellcheck)
fi

if ! command -v dpkg-query >/dev/null; then
  echo "make deps needs Debian. Elsewhere, install PETSc 3.18 or newer and set PETSC_DIR." >&2
  exit 1
fi
missing=()
for package in "${packages[@]}"; do
  [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
done
if [ ${#missing[@]} -gt 0 ]; then
  echo "Installing ${missing[*]}"
  apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
  [ "$(id -u)" = 0 ] || apt=(sudo "${apt[@]}")
  "${apt[@]}" update
  "${apt[@]}" install -y --no-install-recommends "${missing[@]}" >/dev/null
fi

tools=${DSSI_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/petscdssi}/lint
if [ "${1:-}" = all ] && ! { [ -x "$tools/bin/ruff" ] && "$tools/bin/mypy" --version >/dev/null 2>&1; }; then
  python3 -m venv --clear "$tools"
  "$tools/bin/pip" install --quiet ruff==0.17.8 mypy==2.5.0 numpy==2.4.6
fi
