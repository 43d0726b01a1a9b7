# shellcheck shell=bash
# Builds PETSc's own TS tutorials, unmodified, in the current directory.
STOCK=$PETSC_PREFIX/share/petsc/examples/src/ts/tutorials
[ -d "$STOCK" ] || STOCK=/usr/share/petsc/3.$(awk '$2 == "PETSC_VERSION_MINOR" {print $3}' "$PETSC_PREFIX/include/petscversion.h")/share/petsc/examples/src/ts/tutorials

# Usage: build_stock PROGRAM SOURCE...
build_stock() {
  local program=$1 flags compiler=$CC
  shift
  read -ra flags <<<"$PETSC_CFLAGS $PETSC_LIBS -llapack -lblas"
  [[ $1 != *.F90 ]] || compiler="mpifort -ffree-line-length-0"
  $compiler -w "${@/#/$STOCK/}" "${flags[@]}" -o "$program"
}
