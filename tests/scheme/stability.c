static char help[] = "A first node is accepted exactly when it is A-stable, none is for s = 7, and a stiff mode decays by the radius asked for.\n\n";

#include "../common/schemes.h"

/* The largest |R(iy)|^2 - 1, for the R of order s with an s-fold pole at 1 / gamma */
static double Overshoot(int s, double gamma)
{
  long double P[MAX_S + 1], largest = -1;

  for (int k = 0; k <= s; k++) P[k] = 1 / tgammal(k + 1);
  for (int j = 0; j < s; j++) {
    for (int k = s; k > 0; k--) P[k] -= gamma * P[k - 1];
  }
  for (int i = 0; i < 470; i++) {
    const long double y    = 0.01 * pow(1.03, i);
    long double _Complex R = 0;

    for (int k = s; k >= 0; k--) R = R * (y * I) + P[k];
    for (int j = 0; j < s; j++) R /= 1 - gamma * y * I;
    largest = fmaxl(largest, creall(R * conjl(R)) - 1);
  }
  return (double)largest;
}

static PetscErrorCode TestAcceptedFirstNodes(void)
{
  TS ts;

  PetscFunctionBeginUser;
  PetscCall(SchemeCreate("", &ts));
  for (int s = 1; s <= MAX_S; s++) {
    for (int i = 0; i < 400; i++) {
      const double gamma  = 0.05 * pow(60, i / 399.0);
      const int    stable = Overshoot(s, gamma) < 1e-15;
      Tableau      T;

      if (s == 7) {
        Expect(!stable, "gamma1 = %g is A-stable for s = 7", gamma);
        continue;
      }
      PetscCall(TSDSSISetSubSteps(ts, s));
      PetscCall(TSDSSISetGamma1(ts, gamma));
      if (stable) {
        PetscCall(GetTableau(ts, &T));
        for (int j = -8; j <= 16; j++) ExpectBelow(cabs(Stability(&T, I * pow(2, 0.5 * j))), 1 + 1e-11);
      } else ExpectError(GetTableau(ts, &T), "not A-stable");
    }
  }
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void StiffResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = (problem->order == 2 ? a[0] : v[0]) + problem->p[0] * u[0];
}

/* One step on a mode with |lambda| dt = 1e8 */
static PetscErrorCode ExpectLimit(const char options[], double Rinf)
{
  PetscFunctionBeginUser;
  for (int order = 1; order <= 2; order++) {
    Problem problem = {.n = 1, .order = order, .residual = StiffResidual, .start.u = {1}, .p = {pow(1e8, order)}};
    Result  result;

    PetscCall(ProblemSolve(&problem, 1, 1, options, &result));
    Expect(fabs(result.end.u[0] - Rinf) < 1e-5, "With \"%s\" a stiff mode of order %d is multiplied by %g, not %g", options, order, result.end.u[0], Rinf);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestHighFrequencyLimit(void)
{
  static const double lowest[] = {0, -0.9, -1, -0.73205, -0.63041, -1, -0.83733, 0, -0.99995};

  PetscFunctionBeginUser;
  for (int k = 0; k < NSIZES; k++) {
    const int    s       = sizes[k];
    const double radii[] = {lowest[s], -0.5, 0, 0.5, 0.8, MaxRadius(s)};

    for (int i = 0; i < 6; i++) PetscCall(ExpectLimit(Format("-ts_dssi_s %d -ts_dssi_rho %g", s, radii[i]), RadiusSign(s) * radii[i]));
  }
  PetscCall(ExpectLimit("-ts_dssi_s 2 -ts_dssi_member elevated", 1 - sqrt(3)));
  PetscCall(ExpectLimit("-ts_dssi_nodes paper", 0.5));
  PetscCall(ExpectLimit("-ts_dssi_nodes uniform", 0.5));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TestAcceptedFirstNodes, TestHighFrequencyLimit)

/*TEST
  1:
TEST*/
