static char help[] = "Writes an animation of u' = -u, whose fields have awkward names. test_animation.sh reads it.\n\
  -plex    a DMPlex whose second field covers only x > 0.4; else a DMDA\n\
  -whole   leaves the DMPlex on rank 0\n";

#include <petscdmda.h>
#include "../common/testing.h"

static const char *const names[] = {"R&D <\"x\">", "", "", "caf\xe9"};

static PetscErrorCode Decay(TS ts, PetscReal t, Vec U, Vec F, void *ctx)
{
  return VecAXPBY(F, -1, 0, U);
}

/* Field f starts at f + 1 */
static PetscErrorCode CreateGrid(DM *dm, Vec *U)
{
  PetscFunctionBeginUser;
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, 4, 4, PETSC_DECIDE, PETSC_DECIDE, 4, 1, NULL, NULL, dm));
  PetscCall(DMSetUp(*dm));
  PetscCall(DMDASetUniformCoordinates(*dm, 0, 1, 0, 1, 0, 1));
  PetscCall(DMCreateGlobalVector(*dm, U));
  for (PetscInt f = 0; f < 4; f++) {
    PetscCall(DMDASetFieldName(*dm, f, names[f]));
    PetscCall(VecStrideSet(*U, f, (PetscReal)f + 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreatePlex(DM *dm, Vec *U)
{
  PetscSection section;
  PetscScalar *u;
  PetscInt     first, end, dof, offset;
  PetscBool    whole;
  Vec          local;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-whole", &whole));
  PetscCall(PetscOptionsInsertString(NULL, Format("-dm_plex_simplex 0 -dm_plex_box_faces 4,4 -petscpartitioner_type simple -dm_distribute %d", !whole)));
  PetscCall(DMCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMSetType(*dm, DMPLEX));
  PetscCall(DMSetFromOptions(*dm));
  PetscCall(DMGetCoordinatesLocalSetUp(*dm));
  PetscCall(PetscSectionCreate(PETSC_COMM_WORLD, &section));
  PetscCall(PetscSectionSetNumFields(section, 4));
  PetscCall(DMPlexGetChart(*dm, &first, &end));
  PetscCall(PetscSectionSetChart(section, first, end));
  PetscCall(DMPlexGetDepthStratum(*dm, 0, &first, &end));
  for (PetscInt f = 0; f < 4; f++) {
    PetscCall(PetscSectionSetFieldName(section, f, names[f]));
    for (PetscInt p = first; p < end; p++) {
      PetscReal x[3];

      PetscCall(DMPlexComputeCellGeometryFVM(*dm, p, NULL, x, NULL));
      PetscCall(PetscSectionSetFieldDof(section, p, f, f != 1 || x[0] > 0.4));
      PetscCall(PetscSectionAddDof(section, p, f != 1 || x[0] > 0.4));
    }
  }
  PetscCall(PetscSectionSetUp(section));
  PetscCall(DMSetLocalSection(*dm, section));
  PetscCall(DMCreateLocalVector(*dm, &local));
  PetscCall(VecGetArray(local, &u));
  for (PetscInt i = 0; i < 4 * (end - first); i++) {
    PetscCall(PetscSectionGetFieldDof(section, first + i / 4, i % 4, &dof));
    PetscCall(PetscSectionGetFieldOffset(section, first + i / 4, i % 4, &offset));
    if (dof) u[offset] = (PetscReal)(i % 4 + 1);
  }
  PetscCall(VecRestoreArray(local, &u));
  PetscCall(DMCreateGlobalVector(*dm, U));
  PetscCall(DMLocalToGlobal(*dm, local, INSERT_VALUES, *U));
  PetscCall(VecDestroy(&local));
  PetscCall(PetscSectionDestroy(&section));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Animate(void)
{
  const char *name = names[0];
  PetscBool   plex;
  DM          dm;
  Vec         U;
  TS          ts;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-plex", &plex));
  PetscCall(plex ? CreatePlex(&dm, &U) : CreateGrid(&dm, &U));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, dm));
  PetscCall(TSSetRHSFunction(ts, NULL, Decay, NULL));
  PetscCall(PetscOptionsSetValue(NULL, "-snes_mf", NULL));
  PetscCall(TestFinish(ts, U, NULL, 0.125, 1));
  PetscCall(TSSolve(ts, NULL));
  if (!plex) PetscCall(DMDAGetFieldName(dm, 0, &name));
  Expect(!strcmp(name, names[0]), "The field's name has become %s", name);
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&U));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Animate)
