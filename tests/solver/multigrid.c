static char help[] = "GAMG follows stored zeros, and so leaks error into unknowns that must stay zero: those of a support, and of an unloaded part behind one.\n";

#include "../benchmarks/case.h"

#define STEPS 8

/* Holds the nodes of the middle layer, which cuts those below it off from the load */
static PetscErrorCode Cut(int cells, Model *model)
{
  const PetscInt layer = (PetscInt)3 * (cells + 1) * (cells + 1);
  PetscMPIInt    rank;
  IS             rows;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, rank ? 0 : layer, layer * (cells / 2), 1, &rows));
  PetscCall(MatZeroRowsColumnsIS(model->K, rows, 0.1, NULL, NULL));
  PetscCall(MatZeroRowsColumnsIS(model->M, rows, 1e-3, NULL, NULL));
  PetscCall(ISDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Main(void)
{
  const char *const solvers[] = {GAMG, GAMG GUESS, GAMG " -ksp_rtol 1e-8"};
  const int         cells     = 6;

  PetscFunctionBeginUser;
  for (int cut = 0; cut < 2; cut++) {
    Case        c;
    Measurement m;

    PetscCall(ModelCreate(2, cells, &c.model));
    if (cut) PetscCall(Cut(cells, &c.model));
    c.model.T = 0.31;
    PetscCall(CaseSetUp(&c, "-ts_dssi_s 8 -linear", "-ksp_type preonly -pc_type redundant", c.model.T, STEPS));
    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(solvers); i++) {
      const Stepper stepper = {"", i == 1 ? "-ts_dssi_s 8" : "-ts_dssi_s 8 -linear", NATIVE, 0, 0, PETSC_FALSE};

      PetscCall(Measure(&c.model, &stepper, solvers[i], STEPS, &c.exact, &c.x, &m));
      PetscCall(Report(Format("cut %d, %s: %.1e from the direct solver, %d set-ups, %d solves", cut, solvers[i], m.error, (int)m.setups, (int)m.solves)));
      ExpectBelow(m.error, 1e-5);
      if (!cut) Expect(m.setups == 1 && m.solves == 8 * STEPS, "%s: %d set-ups, %d solves", solvers[i], (int)m.setups, (int)m.solves);
    }
    PetscCall(CaseDestroy(&c));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Main)

/*TEST
  1 optimised:
  2 optimised:
TEST*/
