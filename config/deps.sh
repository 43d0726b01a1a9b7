#!/usr/bin/env bash
# Installs what is missing to build and run, on Debian. With "test", also what the tests need; with "all", what lint, test-matrix, figures and bench do too.
set -euo pipefail

packages=(gcc make pkg-config openmpi-bin libpetsc-real3.18-dev libopenblas0-serial)
if [ -n "${1:-}" ]; then
  packages+=(git ca-certificates procps cmake gfortran libpetsc3.18-dev-examples hdf5-tools
    python3-petsc4py-real python3-numpy python3-scipy python3-matplotlib python3-h5py python3-venv python3-vtk9)
fi
if [ "${1:-}" = all ]; then
  packages+=(libpetsc-complex3.18-dev libpetsc64-real3.18-dev g++ python3-pil libsundials-dev clang-format clang-tidy shellcheck)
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
