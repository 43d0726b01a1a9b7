static char help[] = "Starts that trouble other integrators: huge and tiny steps, release from rest, preload, and a jump in the load.\n";

#include "../common/problems.h"

/* u'' + p[0]^2 u = p[1], where the load starts at time p[2] */
static void SpringResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = a[0] + problem->p[0] * problem->p[0] * u[0] - (t >= problem->p[2] ? problem->p[1] : 0);
}

/* No step may add energy, so neither u nor v overshoots. */
static PetscErrorCode Release(void)
{
  PetscFunctionBeginUser;
  for (int s = 1; s <= 8; s += s == 6 ? 2 : 1)
    for (int r = 0; r <= 4; r++)
      for (int e = -1; e <= 5; e += 2) {
        const double omega   = pow(10, e) / 900;
        Problem      problem = {.n = 1, .order = 2, .residual = SpringResidual, .start = {.u = {1}}, .p = {omega}};
        double       before  = 1;
        TS           ts;

        PetscCall(ProblemCreate(&problem, 900, 1e6, Format("-ts_dssi_s %d -ts_dssi_rho %g", s, fmin(0.25 * r, s == 8 ? 0.99 : 1)), &ts));
        for (int n = 0; n < 5; n++) {
          State x;

          PetscCall(TSStep(ts));
          PetscCall(ProblemGetState(&problem, ts, &x));
          ExpectBelow(hypot(x.u[0], x.v[0] / omega), before + 1e-10);
          before = hypot(x.u[0], x.v[0] / omega);
        }
        PetscCall(ProblemDestroy(&ts));
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual is rounding error from the start, which must neither move the solution nor cost solves. */
static PetscErrorCode Preload(void)
{
  Problem problem = {.n = 1, .order = 2, .residual = SpringResidual, .start = {.u = {9.81 / (173.3 * 173.3)}}, .p = {173.3, 9.81}};
  Result  result;

  PetscFunctionBeginUser;
  for (int i = 0; i < 6; i++) {
    const double dt = pow(100, (i >> 1) - 2);

    PetscCall(ProblemSolve(&problem, dt, 50 * dt, i % 2 ? "-linear" : "", &result));
    ExpectBelow(fabs(result.end.u[0] / problem.start.u[0] - 1) + fabs(result.end.v[0]), 1e-12);
    ExpectEqual(result.setups, 1);
    ExpectEqual(result.solves, 200);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a long rest the step is far too long for the load that then arrives. */
static PetscErrorCode LateLoad(void)
{
  Problem   problem = {.n = 1, .order = 2, .residual = SpringResidual, .p = {1, 1, 1000}};
  PetscReal times[] = {0, 1000, 1030};
  State     x;
  TS        ts;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&problem, 1, 1030, "-ts_adapt_type basic -ts_rtol 1e-6 -ts_atol 1e-6", &ts));
  PetscCall(TSSetTimeSpan(ts, 3, times));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(ProblemGetState(&problem, ts, &x));
  ExpectBelow(hypot(x.u[0] - 1 + cos(30), x.v[0] - sin(30)), 1e-4);
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From u alone, v would carry a rounding error of 1e-16 / dt. */
static PetscErrorCode TinySteps(void)
{
  Problem problems[] = {PaperOscillator(), Duffing(), Cooling()};
  Result  result;

  PetscFunctionBeginUser;
  for (int p = 0; p < 3; p++)
    for (int e = 4; e <= 12; e += 2)
      for (int s = 4; s <= 8; s += 4) {
        const double dt = pow(10, -e);

        PetscCall(ProblemSolve(&problems[p], dt, 40 * dt, Format("-ts_dssi_s %d", s), &result));
        Expect(StateDistance(&problems[p], result.end, problems[p].exact(&problems[p], 40 * dt)) < 1e-12 && result.setups == 1 && result.solves <= 60 * s, "problem %d, s = %d, dt = %g: error %g, %d set-ups, %d solves", p, s, dt,
               StateDistance(&problems[p], result.end, problems[p].exact(&problems[p], 40 * dt)), (int)result.setups, (int)result.solves);
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FullAccuracy(void)
{
  Problem     problem = PaperOscillator();
  const State exact   = problem.exact(&problem, 5);
  Result      result;

  PetscFunctionBeginUser;
  for (int steps = 50; steps <= 5000; steps *= 10) {
    PetscCall(ProblemSolve(&problem, 5.0 / steps, 5, "-ts_dssi_s 8", &result));
    ExpectBelow(StateDistance(&problem, result.end, exact) / exact.u[0], 1e-11);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Release, Preload, LateLoad, TinySteps, FullAccuracy)

/*TEST
  1:
TEST*/
