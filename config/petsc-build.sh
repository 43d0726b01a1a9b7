#!/usr/bin/env bash
# Builds a PETSc release from PyPI's `petsc` package in the cache and prints its PETSC_DIR.
# Usage: petsc-build.sh debug|opt|minimal [VERSION]
#   debug, opt: with HDF5 and MUMPS; minimal: debugging on, no external package
set -euo pipefail

flavour=${1:?usage: petsc-build.sh debug|opt|minimal [VERSION]}
version=${2:-3.26.2}
cache=${DSSI_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/petscdssi}
prefix=$cache/petsc-$version-$flavour

packages=(--with-fortran-bindings=0
  --with-hdf5-include=/usr/include/hdf5/openmpi "--with-hdf5-lib=-lhdf5_openmpi_hl -lhdf5_openmpi"
  --with-scalapack-lib=-lscalapack-openmpi --with-mumps-include=/usr/include "--with-mumps-lib=-ldmumps -lzmumps -lsmumps -lcmumps -lmumps_common -lpord")
case $flavour in
debug) options=(--with-debugging=1 --with-strict-petscerrorcode --with-fc=mpif90 "COPTFLAGS=-g1 -O0" "${packages[@]}") ;;
opt) options=(--with-debugging=0 --with-fc=mpif90 COPTFLAGS=-O2 "${packages[@]}") ;;
minimal) options=(--with-debugging=1 --with-fc=0 "COPTFLAGS=-g1 -O0") ;;
*) echo "Unknown flavour '$flavour': use debug, opt or minimal" >&2 && exit 2 ;;
esac

build() {
  local tarball=$cache/petsc-$version.tar.gz source=$prefix-source
  unset PETSC_DIR PETSC_ARCH MAKEFLAGS MAKELEVEL MFLAGS
  export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
  if [ ! -f "$tarball" ]; then
    python3 -m venv "$cache/pip" && "$cache/pip/bin/pip" download --no-deps --no-binary petsc --dest "$cache" "petsc==$version" || return
  fi
  rm -rf "$source" && mkdir "$source" && tar -xf "$tarball" -C "$source" --strip-components=1 && cd "$source" &&
    python3 ./configure "--prefix=$prefix" --with-cc=mpicc --with-cxx=0 --with-x=0 --with-cudac=0 "${options[@]}" &&
    make MAKE_NP="$(nproc)" MAKE_LOAD=100 all && make install && touch "$prefix/complete" && cd "$cache" && rm -rf "$source"
}

mkdir -p "$cache"
if [ ! -f "$prefix/complete" ]; then
  echo "Building PETSc $version ($flavour); the log is $prefix.log" >&2
  (build) >"$prefix.log" 2>&1 || { tail -n 30 "$prefix.log" >&2 && exit 1; }
fi
echo "$prefix"
