#!/usr/bin/env bash
# The plugin loads into a program that knows nothing of it, and refuses a PETSc that it was not built for.
# shellcheck source=tests/common/common.sh
. "$ROOT/tests/common/common.sh"

read -ra flags <<<"$PETSC_CFLAGS $PETSC_LIBS"
$CC "$ROOT/tests/common/plain.c" "${flags[@]}" -o plain
run 2 ./plain -dll_append "$PLUGIN" -ts_type dssi -ts_view -citations >out
grep -q 'type: dssi' out || fail "no dssi in -ts_view"
grep -q 'reuse auto: 1 set-ups, 40 linear solves' out || fail "no counts in -ts_view"
grep -q 'Order elevation of directly self-starting' out || fail "no citation"
PETSC_OPTIONS="-dll_append $PLUGIN" run 1 ./plain -ts_type dssi -help >out
for option in reuse velocity_atol monitor_hdf5 monitor_hdf5_interval monitor_hdf5_dt monitor_hdf5_acceleration checkpoint checkpoint_interval restart; do
  grep -qE -- "-ts_dssi_${option}[ :]" out || fail "-help lacks -ts_dssi_$option"
done
refuses 'ts_dssi_reuse' run 1 ./plain -dll_append "$PLUGIN" -ts_type dssi -ts_dssi_reuse always

# Only the public interface is exported, and the manual has all of it.
for symbol in $(nm -D --defined-only "$PLUGIN" | awk '{print $3}' | grep -v '^PetscDLLibraryRegister_\|^_'); do
  grep -qw "$symbol" "$ROOT/include/petsctsdssi.h" || fail "$symbol is exported"
  grep -qw "$symbol" "$ROOT/docs/reference.md" || fail "$symbol is not in the reference"
done

if ! has hdf5; then
  for option in monitor_hdf5 checkpoint restart; do
    refuses "-ts_dssi_$option needs HDF5" run 1 ./plain -dll_append "$PLUGIN" -ts_type dssi "-ts_dssi_$option" file.h5
  done
fi

# Each of Debian's other builds that is installed, if the MPI in use is Debian's too
[ "$(command -v mpicc)" = /usr/bin/mpicc ] || exit 0
for other in /usr/lib/petscdir/petsc*3.18/*; do
  if [ ! -f "$other/lib/pkgconfig/PETSc.pc" ] || [ "$other" -ef "$PETSC_PREFIX" ]; then continue; fi
  read -ra flags < <(pkg-config --cflags --libs "$other/lib/pkgconfig/PETSc.pc")
  mpicc "$ROOT/tests/common/plain.c" "${flags[@]}" -lm -o other
  refuses 'libpetscdssi was built for' run 1 ./other -dll_append "$PLUGIN" -ts_type dssi
done
