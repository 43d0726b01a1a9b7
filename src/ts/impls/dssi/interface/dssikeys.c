/* The public function that names the unknowns in files. */
#include "dssiimpl.h"

/*@
  TSDSSISetKeys - Names the unknowns, so that checkpoints restart on any number of ranks although the program's numbering depends on the partition

  Logically Collective

  Input Parameters:
+ ts           - the `TS`
. keys         - a key for each of this rank's unknowns, or `NULL`
- internalkeys - the same for the internal variables, or `NULL`

  Level: intermediate

  Notes:
  A key is one block of its vector, and is any numbers that do not depend on the partition, such as a node's number in the mesh file, or its coordinates
  with a block size of 3. One key may stand for several consecutive entries, such as the components at a node, if all keys stand for as many. Only owned
  entries have keys, and no two keys may be the same. Coordinates may differ between runs by rounding errors.

  The vectors may be sequential, and are kept, not copied. Call this before `TSSetUp()`, both in the run that writes and in the one that restarts.
  A program with a `DMDA`, a `DMPlex` or a `DMSTAG` needs no keys.

.seealso: `TSDSSI`, `TSDSSISetCheckpoint()`, `TSDSSISetRestart()`, `TSDSSISetInternalVariables()`
@*/
PetscErrorCode TSDSSISetKeys(TS ts, Vec keys, Vec internalkeys)
{
  const Vec both[] = {keys, internalkeys};
  PetscBool isdssi;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  if (keys) PetscValidHeaderSpecific(keys, VEC_CLASSID, 2);
  if (internalkeys) PetscValidHeaderSpecific(internalkeys, VEC_CLASSID, 3);
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSDSSI, &isdssi));
  if (!isdssi) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSIFilesReset(DSSI(ts)->files));
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(PetscObjectReference((PetscObject)both[k]));
    PetscCall(VecDestroy(&DSSI(ts)->files->keys[k]));
    DSSI(ts)->files->keys[k] = both[k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
