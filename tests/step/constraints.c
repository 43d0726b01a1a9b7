static char help[] = "Orders of convergence with moving boundaries, constraint rows and massless unknowns. It prints those in docs/second-order.md.\n";

#include "../common/grid.h"
#include "../common/problems.h"

/* s = 4, with the load correction and without */
static PetscErrorCode Boundaries(void)
{
  const char *const names[] = {"eliminated", "value rows", "velocity rows", "acceleration rows"};
  /* Of u and v without it: heat, then wave */
  const double least[2][4][2] = {
    {{1.8}, {1.8}, {3}},
    {{1.8, 0.9}, {1.8, 0.9}, {2.5, 1.8}, {3.5, 2.5}},
  };

  PetscFunctionBeginUser;
  for (int corrected = 0; corrected < 2; corrected++)
    for (int order = 1; order <= 2; order++)
      for (int ends = 0; ends < order + 2; ends++) {
        const char *const options = corrected ? "" : "-ts_dssi_load_correction off";
        Grid              grid    = {.order = order, .cells = 200, .moving = 1, .ends = (Ends)ends};
        GridResult        coarse, fine;
        double            orders[2];

        PetscCall(GridSolve(&grid, 0.05, 1, options, &coarse));
        PetscCall(GridSolve(&grid, 0.025, 1, options, &fine));
        orders[0] = log2(coarse.u / fine.u);
        orders[1] = order == 2 ? log2(coarse.v / fine.v) : 0;
        PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s, %-17s %s u: order %.1f, error %.1e  v: order %.1f, error %.1e\n", order == 1 ? "heat" : "wave", names[ends], corrected ? "corrected" : "as it is ", orders[0], fine.u, orders[1], fine.v));
        for (int k = 0; k < order; k++) ExpectBelow(corrected ? 3.4 : least[order - 1][ends][k], orders[k]);
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static State CircleExact(const Problem *problem, double t)
{
  return (State){{sin(t + 0.2), cos(t + 0.2)}, {cos(t + 0.2), -sin(t + 0.2)}, {-sin(t + 0.2), -cos(t + 0.2)}};
}

/* An index-1 DAE: x' = y on the unit circle */
static void CircleResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = v[0] - u[1];
  f[1] = u[0] * u[0] + u[1] * u[1] - 1;
}

/* A mass, and a massless unknown that carries a load */
static void MasslessResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  const State x = CircleExact(problem, t);

  f[0] = a[0] - x.a[0] + (u[0] - x.u[0]) - (u[1] - x.u[1]);
  f[1] = 2 * (u[1] - x.u[1]) - (u[0] - x.u[0]);
}

static PetscErrorCode Algebraic(void)
{
  Problem problems[] = {
    {.n = 2, .order = 1, .residual = CircleResidual, .exact = CircleExact},
    {.n = 2, .order = 2, .residual = MasslessResidual, .exact = CircleExact},
  };

  PetscFunctionBeginUser;
  for (int p = 0; p < 2; p++) {
    const State exact = CircleExact(NULL, 0.8);
    Result      coarse, fine, adaptive;
    double      orders[3];

    PetscCall(ProblemSolve(&problems[p], 0.004, 0.8, "", &coarse));
    PetscCall(ProblemSolve(&problems[p], 0.002, 0.8, "", &fine));
    for (int i = 0; i < 2; i++) orders[i] = log2(fabs((coarse.end.u[i] - exact.u[i]) / (fine.end.u[i] - exact.u[i])));
    orders[2] = log2(fabs((coarse.end.v[1] - exact.v[1]) / (fine.end.v[1] - exact.v[1])));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: order %.1f on the differential unknown, %.1f on the algebraic one, %.1f on its velocity\n", p ? "massless unknown" : "index-1 DAE", orders[0], orders[1], orders[2]));
    ExpectBelow(3.7, orders[0]);
    ExpectBelow(1.8, orders[1]);
    if (p) ExpectBelow(fabs(fine.end.v[1] - exact.v[1]), 1e-8);
    PetscCall(ProblemSolve(&problems[p], 0.5, 0.8, "-ts_adapt_type basic -ts_rtol 1e-6 -ts_atol 1e-6", &adaptive));
    ExpectBelow(fabs(adaptive.end.u[0] - exact.u[0]), 1e-4);
    ExpectBelow(fabs(adaptive.end.u[1] - exact.u[1]), p ? 1e-2 : 1e-4);
    ExpectBelow(adaptive.steps, 1000);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An unknown at rest that a row ties to sin(2 t) */
static void DrivenResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = u[0] - sin(2 * t);
}

/* The mismatch of the initial velocity dies away, and v and a converge without noise. */
static PetscErrorCode Driven(void)
{
  Problem problem = {.n = 1, .order = 2, .residual = DrivenResidual};

  PetscFunctionBeginUser;
  for (int steps = 100; steps <= 400; steps *= 4) {
    const double dt = 1.0 / steps;
    TS           ts;

    PetscCall(ProblemCreate(&problem, dt, 10, "", &ts));
    for (int n = 1; n <= steps; n++) {
      State x;

      PetscCall(TSStep(ts));
      if (n < 30) continue;
      PetscCall(ProblemGetState(&problem, ts, &x));
      PetscCall(ProblemGetAcceleration(&problem, ts, &x));
      ExpectBelow(fabs(x.u[0] - sin(2 * n * dt)), 2 * dt * dt);
      ExpectBelow(fabs(x.v[0] - 2 * cos(2 * n * dt)), dt);
      ExpectBelow(fabs(x.a[0] + 4 * sin(2 * n * dt)), 2 * dt);
    }
    PetscCall(ProblemDestroy(&ts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Boundaries, Algebraic, Driven)

/*TEST
  1:
  2 optimised:
TEST*/
