static char help[] = "The stiffly accurate tableaus: their conditions, and the multipliers of constraints, also across edits and rollbacks.\n";

#include "../common/schemes.h"

#define STIFF "-ts_dssi_nodes stiff"

static PetscErrorCode Tableaus(void)
{
  PetscFunctionBeginUser;
  for (int s = 2; s <= 6; s++)
    for (int i = 0; i <= 40; i++) {
      const Number z = CMPLX(-0.3, 2);
      Tableau      T, usual;
      PetscInt     linear, nonlinear;
      TS           ts;

      PetscCall(SchemeCreate(Format("-ts_dssi_s %d -ts_dssi_rho %g", s, i / 40.0), &ts));
      PetscCall(GetTableau(ts, &usual));
      PetscCall(ApplyOptions(ts, STIFF));
      PetscCall(GetTableau(ts, &T));
      PetscCall(TSDSSIGetOrder(ts, &linear, &nonlinear));
      PetscCall(TSDestroy(&ts));
      Expect(T.s == s + 1 && linear >= s && nonlinear >= (s == 6 ? 4 : s), "s = %d, rho = %g: orders %d and %d", s, i / 40.0, (int)linear, (int)nonlinear);
      ExpectBelow(cabs(Stability(&T, z) - Stability(&usual, z)), 1e-12);
      for (int j = 0; j <= s; j++) {
        ExpectEqual(T.A[j][j], j ? usual.c[0] : 0);
        ExpectEqual(T.A[s][j], T.b[j]);
        ExpectBelow(fabs(Apply(&T, Power(&T, 1)).x[j] - T.c[j] * T.c[j] / 2), 1e-14);
        ExpectBelow(fabs(T.c[j] - 0.5), s == 4 ? 0.65 : 0.54);
        for (int k = 0; k < j; k++) ExpectBelow(fabs(T.A[j][k]), 1.2);
      }
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refusals(void)
{
  const char *const options[] = {"-ts_dssi_s 1", "-ts_dssi_s 8", "-ts_dssi_rho -0.3"};

  PetscFunctionBeginUser;
  /* An error leaks what PetscOptionsBegin() allocated */
  PetscCall(PetscOptionsClearValue(NULL, "-malloc_dump"));
  for (int i = 0; i < 3; i++) {
    TS ts;

    PetscCall(SchemeCreate("", &ts));
    ExpectError(ApplyOptions(ts, Format("%s " STIFF, options[i])), "-ts_dssi_nodes stiff does not exist");
    PetscCall(TSDestroy(&ts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NonlinearOrders(void)
{
  PetscFunctionBeginUser;
  for (int s = 2; s <= 6; s++)
    for (int i = 0; i < 2; i++) PetscCall(ExpectOrder(Duffing(), s == 5 ? 60 : 200, 4, Format("-ts_dssi_s %d -ts_dssi_rho %g " STIFF, s, 0.8 * i), s == 6 ? 4 : s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mass circles on a rigid rod, whose force is the square of the speed */
static void RodResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  for (int i = 0; i < 2; i++) f[i] = a[i] + u[2] * u[i];
  f[2] = (u[0] * u[0] + u[1] * u[1] - 1) / 2;
}

static const Problem rod = {.n = 3, .order = 2, .residual = RodResidual, .start = {.u = {1, 0, 1}, .v = {0, 1}}};

static PetscErrorCode RigidRod(void)
{
  Problem problem = rod;
  Result  result, coarse;

  PetscFunctionBeginUser;
  for (int s = 2; s <= 6; s++)
    for (int i = 0; i < 4; i++) {
      PetscCall(ProblemSolve(&problem, 0.02, 4, Format("-ts_dssi_s %d -ts_dssi_rho %g " STIFF " %s", s, 0.25 * i, i == 1 ? "-ts_adapt_type basic" : ""), &result));
      PetscCall(Report(Format("rod, s = %d, rho = %g: force %.5f, position off by %.1e, %d steps", s, 0.25 * i, result.end.u[2], fabs(result.end.u[0] - cos(4)), (int)result.steps)));
      ExpectBelow(fabs(result.end.u[2] - 1), 0.05);
      ExpectBelow(fabs(result.end.u[0] - cos(4)), 0.05);
      ExpectBelow(fabs(hypot(result.end.u[0], result.end.u[1]) - 1), 1e-7);
      ExpectBelow(result.steps, 1000);
      if (i == 1) continue;
      /* Both converge at order 2 */
      coarse = result;
      PetscCall(ProblemSolve(&problem, 0.005, 4, Format("-ts_dssi_s %d -ts_dssi_rho %g " STIFF, s, 0.25 * i), &result));
      ExpectBelow(fabs(result.end.u[2] - 1), fabs(coarse.end.u[2] - 1) / 10 + 1e-5);
      ExpectBelow(fabs(result.end.u[0] - cos(4)), fabs(coarse.end.u[0] - cos(4)) / 10);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step that is undone leaves no trace; a velocity that is doubled gives four times the force; and dense output stays on the rod. */
static PetscErrorCode Interruptions(void)
{
  Problem problem = rod;
  Result  plain, result;
  double  u[3] = {0};
  TS      ts;
  Vec     U, V, W;

  PetscFunctionBeginUser;
  PetscCall(ProblemSolve(&problem, 1.0 / 32, 1, STIFF, &plain));
  PetscCall(ProblemCreate(&problem, 1.0 / 32, 10, STIFF, &ts));
  for (int n = 0; n < 32; n++) {
    PetscCall(TSStep(ts));
    if (n > 3) continue;
    PetscCall(TSRollBack(ts));
    PetscCall(TSStep(ts));
  }
  PetscCall(ProblemGetResult(&problem, ts, &result));
  ExpectBelow(Distance(3, result.end.u, plain.end.u), 1e-6);
  PetscCall(TS2GetSolution(ts, &U, &V));
  PetscCall(VecScale(V, 2));
  PetscCall(TSSetMaxTime(ts, 2));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(VecDuplicate(U, &W));
  PetscCall(TSDSSIInterpolate(ts, 1.99, W, NULL));
  PetscCall(Read(W, 3, u));
  ExpectBelow(fabs(u[2] - 4), 0.04);
  ExpectBelow(hypot(u[0] - cos(2.98), u[1] - sin(2.98)), 1e-2);
  ExpectBelow(fabs(hypot(u[0], u[1]) - 1), 1e-5);
  PetscCall(VecDestroy(&W));
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Index 2, as in incompressible flow: u[1] is the pressure, -cos t - sin t */
static void PressureResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = v[0] + u[0] + u[1];
  f[1] = u[0] - sin(t);
}

static PetscErrorCode Pressure(void)
{
  Problem problem = {.n = 2, .order = 1, .residual = PressureResidual, .start = {.u = {0, -1}}};
  Result  result;
  TS      ts;

  PetscFunctionBeginUser;
  for (int off = 0; off < 2; off++) {
    const char *const options = off ? STIFF " -ts_dssi_load_correction off" : STIFF;

    PetscCall(ProblemSolve(&problem, 0.01, 5, Format("%s -ts_adapt_type basic", options), &result));
    ExpectBelow(fabs(result.end.u[1] + cos(5) + sin(5)), 1e-2);
    ExpectBelow(result.steps, 300);
    /* A very short step, as before an event */
    PetscCall(ProblemCreate(&problem, 0.1, 5, options, &ts));
    for (int n = 0; n < 21; n++) {
      PetscCall(TSSetTimeStep(ts, n < 20 ? 0.1 : 1e-6));
      PetscCall(TSStep(ts));
    }
    PetscCall(ProblemGetResult(&problem, ts, &result));
    ExpectBelow(fabs(result.end.u[1] + cos(2) + sin(2)), 2e-3);
    PetscCall(ProblemDestroy(&ts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The lines that name the option, among the warnings of a run */
static PetscErrorCode CountWarnings(Problem problem, const char options[], int *count)
{
  FILE  *usual = PETSC_STDERR;
  char   line[512];
  Result result;

  PetscFunctionBeginUser;
  PETSC_STDERR = tmpfile();
  Expect(PETSC_STDERR, "There is no temporary file");
  PetscCall(ProblemSolve(&problem, 0.02, 0.2, options, &result));
  rewind(PETSC_STDERR);
  for (*count = 0; fgets(line, sizeof(line), PETSC_STDERR);) *count += strstr(line, STIFF) != NULL;
  (void)fclose(PETSC_STDERR);
  PETSC_STDERR = usual;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, count, 1, MPI_INT, MPI_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Warning(void)
{
  int counts[3] = {0};

  PetscFunctionBeginUser;
  PetscCall(CountWarnings(rod, "", &counts[0]));
  PetscCall(CountWarnings(rod, STIFF, &counts[1]));
  PetscCall(CountWarnings(Springs(), "", &counts[2]));
  Expect(counts[0] == 1 && !counts[1] && !counts[2], "%d, %d and %d warnings", counts[0], counts[1], counts[2]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Tableaus, Refusals, NonlinearOrders, RigidRod, Interruptions, Pressure, Warning)

/*TEST
  1:
  2 optimised:
TEST*/
