static char help[] = "The counts behind docs/performance.md, on small meshes: the work that dssi needs for an error, and what peers reach with more.\n";

#include "../benchmarks/case.h"
#include "../benchmarks/solids.h"

#define EXACT  "-ksp_type preonly -pc_type lu"
#define FIXED  " -ts_adapt_type none"
#define LINEAR FIXED " -linear"

/* Ours must stay within all of these. A peer must still miss the error, or the comparison in the manual is out of date. */
typedef struct {
  Stepper     stepper;
  const char *solver;
  int         steps;
  double      error;
  int         setups, residuals, solves, iterations;
} Budget;

static PetscErrorCode Check(Case *c, size_t n, const Budget budgets[])
{
  Measurement m;

  PetscFunctionBeginUser;
  for (const Budget *b = budgets; b < budgets + n; b++) {
    const char *text;

    PetscCall(Measure(&c->model, &b->stepper, b->solver, b->steps, &c->exact, &c->x, &m));
    text = Format("%s %s: error %.2e, %d set-ups, %d residuals, %d solves, %d iterations", b->stepper.options, b->solver, m.error, (int)m.setups, (int)m.residuals, (int)m.solves, (int)m.iterations);
    PetscCall(Report(text));
    if (IsOurs(&b->stepper)) Expect(m.error < b->error && m.setups <= b->setups && m.residuals <= b->residuals && m.solves <= b->solves && m.iterations <= b->iterations, "%s", text);
    else Expect(m.error > b->error && m.error < 1 && m.solves >= b->solves, "%s", text);
  }
  PetscCall(CaseDestroy(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Elastic(void)
{
  const Stepper ours      = {"dssi", "-ts_dssi_s 24" LINEAR, NATIVE, 0, 0, PETSC_FALSE};
  const Budget  budgets[] = {
     {ours, EXACT, 16, 1e-4, 1, 1000, 384, 384},
     {ours, EXACT, 24, 1e-6, 1, 1500, 576, 576},
     {ours, CG GUESS, 16, 1e-4, 1, 1000, 384, 4700},
     {{"arkimex", "-ts_type arkimex -ts_arkimex_type 5" LINEAR, ELIMINATED, 0, 0, PETSC_TRUE}, EXACT, 200, 1e-4, 0, 0, 3 * 384, 0},
     {{"alpha2", "-ts_type alpha2 -ts_alpha_radius 1", NATIVE, 0, 0, PETSC_TRUE}, EXACT, 30 * 384, 1e-4, 0, 0, 30 * 384, 0},
  };
  Case c;

  PetscFunctionBeginUser;
  PetscCall(ModelCreate(2, 4, &c.model));
  c.model.T = 6;
  PetscCall(CaseSetUp(&c, "-ts_dssi_s 8" LINEAR, EXACT, c.model.T, 600));
  PetscCall(Check(&c, PETSC_STATIC_ARRAY_LENGTH(budgets), budgets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Heat(void)
{
  const Stepper ours      = {"dssi", "-ts_dssi_s 8 -ts_dssi_rho 0" LINEAR, NATIVE, 0, 0, PETSC_FALSE};
  const Budget  budgets[] = {
     {ours, EXACT, 4, 1e-4, 1, 102, 32, 32},
     {ours, EXACT, 9, 1e-6, 1, 227, 72, 72},
     {ours, CG GUESS, 9, 1e-6, 1, 227, 72, 420},
     {{"arkimex", "-ts_type arkimex -ts_arkimex_type 5" LINEAR, ELIMINATED, 0, 0, PETSC_TRUE}, EXACT, 14, 1e-6, 0, 0, 98, 0},
  };
  Case c;

  PetscFunctionBeginUser;
  PetscCall(ModelCreate(1, 8, &c.model));
  PetscCall(CaseSetUp(&c, "-ts_dssi_s 6 -ts_dssi_rho 0" LINEAR, EXACT, c.model.T, 100));
  PetscCall(Check(&c, PETSC_STATIC_ARRAY_LENGTH(budgets), budgets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Rubber(void)
{
  const PetscInt cells[]   = {1, 1, 2};
  const Budget   budgets[] = {
      {{"dssi", "-ts_dssi_s 5 -ts_dssi_nodes stiff" FIXED, NATIVE, 0, 0, PETSC_FALSE}, EXACT, 52, 1e-3, 54, 1800, 1200, 1200},
      {{"alpha2", "-ts_type alpha2 -ts_alpha_radius 1 -lag 16", NATIVE, 0, 0, PETSC_TRUE}, EXACT, 600, 1e-3, 0, 0, 2000, 0},
  };
  Solid solid;
  Case  c;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateRubber(cells, &solid, &c.model));
  PetscCall(CaseSetUp(&c, "-ts_dssi_s 6 -ts_dssi_nodes stiff" FIXED, EXACT, c.model.T, 150));
  PetscCall(Check(&c, PETSC_STATIC_ARRAY_LENGTH(budgets), budgets));
  PetscCall(SolidDestroy(&solid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Main(void)
{
  PetscFunctionBeginUser;
  PetscCall(Elastic());
  PetscCall(Heat());
  PetscCall(Rubber());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Main)

/*TEST
  1 optimised:
TEST*/
