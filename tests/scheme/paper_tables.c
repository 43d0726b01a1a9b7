static char help[] = "Reproduces the two summary tables of Li et al.: first nodes, radii, stability angles, and amplitude and phase orders.\n\n";

#include "../common/schemes.h"

#define EXACT 0 /* in place of an order: there is no error */

typedef struct {
  const char *choice;
  double      gamma1, rho, angle;
  int         s, damped, amplitude, phase; /* after s, the order of both errors with damping; of each without */
} Row;

static const Row rows[] = {
  /* Order s. For the free radius, the first nodes are those of the paper's figures, to more digits. */
  {"rho 0", 1, 0, 90, 1, 1, 1, 2},
  {"rho 0.5", 0.66666666666666667, 0.5, 90, 1, 1, 1, 2},
  {"rho 0", 0.29289321881345248, 0, 90, 2, 2, 3, 2},
  {"rho 0.5", 0.26794919243112271, 0.5, 90, 2, 2, 3, 2},
  {"rho 0", 0.435866521508459, 0, 90, 3, 3, 3, 4},
  {"rho 0.5", 0.37560222501528539, 0.5, 90, 3, 3, 3, 4},
  {"rho 1", 0.33333333333333333, 1, 90, 3, 3, 3, 4},
  {"rho 0", 0.57281606248213486, 0, 90, 4, 4, 5, 4},
  {"rho 0.5", 0.47048057762167694, 0.5, 90, 4, 4, 5, 4},
  {"rho 1", 0.39433756729740644, 1, 90, 4, 4, 5, 4},
  {"rho 0", 0.27805384113645232, 0, 90, 5, 5, 5, 6},
  {"rho 0.5", 0.26051541660705527, 0.5, 90, 5, 5, 5, 6},
  {"rho 1", 0.24650519314282027, 1, 90, 5, 5, 5, 6},
  {"rho 0", 0.33414236706805044, 0, 90, 6, 6, 7, 6},
  {"rho 0.5", 0.3063319862094465, 0.5, 90, 6, 6, 7, 6},
  {"rho 1", 0.28406463801179829, 1, 90, 6, 6, 7, 6},
  /* Its footnotes: superconvergence */
  {"rho 1", 0.25, 1, 90, 2, 2, EXACT, 2},
  {"rho -1", 0.5, -1, 90, 2, 2, EXACT, 2},
  {"member phase", 0.9756745886944403, -0.67851, 90, 3, 3, 3, 6},
  {"member amplitude", 1.2805797612753055, -0.59615, 90, 4, 4, 7, 4},
  {"member phase", 0.4515512289893862, -0.91419, 90, 5, 5, 5, 8},
  {"member amplitude", 0.5409068780733081, -0.75569, 90, 6, 6, 9, 6},
  /* Order s + 1. The paper's table has an amplitude order of 3 for s = 1, and an angle of 89.99999995 for s = 6: see docs/method.md. */
  {"member elevated", 0.5, 1, 90, 1, 2, EXACT, 2},
  {"member elevated", 0.78867513459481288, -0.73205, 90, 2, 3, 3, 4},
  {"member elevated", 1.0685790213016288, -0.63041, 90, 3, 4, 5, 4},
  {"member elevated", 1.3453664197803336, -0.57677, 89.99173663, 4, 5, 5, 6},
  {"member elevated", 0.4732683912582953, -0.83733, 90, 5, 6, 7, 6},
  {"member elevated_alt", 1.6206645011137183, 0.54360, 89.94077997, 5, 6, 7, 6},
  {"member elevated", 0.5566999420873480, -0.72080, 89.99979288, 6, 7, 7, 8},
  {"member elevated_alt", 1.8951305922313202, 0.52105, 89.85071945, 6, 7, 7, 8},
  /* Not in the paper */
  {"rho 0", 0.23437315960558356, 0, 90, 8, 8, 9, 8},
  {"rho 0.5", 0.22500156486235232, 0.5, 90, 8, 8, 9, 8},
};

/* The paper's delta and epsilon for omega = 1: the errors of the decay rate and of the damped frequency */
static PetscErrorCode Errors(TS ts, double dt, double xi, double error[2])
{
  const long double damped = sqrtl(1 - (long double)xi * xi);
  long double       total;
  PetscReal         damping, period;

  PetscFunctionBeginUser;
  PetscCall(TSDSSIComputeSpectralProperties(ts, dt, xi, NULL, &damping, &period));
  total    = (long double)xi + damping;
  error[1] = (double)(-damped * period / (1 + period));
  error[0] = (double)(xi - (damped + error[1]) * total / sqrtl(1 - total * total));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOrders(TS ts, const Row *row, double xi, const int orders[2])
{
  /* With damping, delta is a difference of numbers near xi, and needs a larger step to stay above rounding. */
  const double dt = (xi == 0 ? 0.02 : row->s < 5 ? 0.01 : row->s < 8 ? 0.025 : 0.06) / fmax(1, pow(row->gamma1, 4));
  double       coarse[2], fine[2];

  PetscFunctionBeginUser;
  PetscCall(Errors(ts, 2 * dt, xi, coarse));
  PetscCall(Errors(ts, dt, xi, fine));
  for (int k = 0; k < 2; k++) {
    if (orders[k] == EXACT) ExpectBelow(fabs(coarse[k]), 1e-18);
    else Expect(fabs(log2(coarse[k] / fine[k]) - orders[k]) < 0.25, "s = %d, %s, xi = %g: the %s error has order %.2f, not %d", row->s, row->choice, xi, k ? "phase" : "amplitude", log2(coarse[k] / fine[k]), orders[k]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest |R| of the tableau on the ray at an angle, in degrees, from the negative axis */
static double LargestOnRay(const Tableau *T, double angle)
{
  double largest = 0;

  for (int i = 0; i < 2000; i++) largest = fmax(largest, cabs(Stability(T, -0.05 * exp(0.003 * i) * cexp(I * angle * PETSC_PI / 180))));
  return largest;
}

static PetscErrorCode TestRows(void)
{
  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(rows); i++) {
    const Row *row = &rows[i];
    PetscReal  rho, angle;
    PetscInt   order;
    Tableau    T;
    TS         ts;

    PetscCall(SchemeCreate(Format("-ts_dssi_s %d -ts_dssi_%s", row->s, row->choice), &ts));
    PetscCall(GetTableau(ts, &T));
    PetscCall(TSDSSIGetRadius(ts, &rho));
    PetscCall(TSDSSIGetStabilityAngle(ts, &angle));
    PetscCall(TSDSSIGetOrder(ts, &order, NULL));
    ExpectBelow(fabs(T.c[0] - row->gamma1), 5e-16);
    ExpectBelow(fabs(rho - row->rho), 5e-6);
    ExpectBelow(fabs(angle - row->angle), 5e-9);
    ExpectEqual(order, row->damped);
    ExpectBelow(LargestOnRay(&T, angle - 0.01 * (90 - angle)), 1 + 1e-12);
    if (angle < 90) ExpectBelow(1 + 1e-9, LargestOnRay(&T, angle + 0.01 * (90 - angle)));
    PetscCall(CheckOrders(ts, row, 0.1, (int[]){row->damped, row->damped}));
    PetscCall(CheckOrders(ts, row, 0, (int[]){row->amplitude, row->phase}));
    PetscCall(TSDestroy(&ts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Choose(TS ts, PetscErrorCode (*set)(TS, PetscReal), double value, Tableau *T)
{
  PetscFunctionBeginUser;
  PetscCall(set(ts, value));
  PetscCall(GetTableau(ts, T));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The end of a range is accepted, and a value just past it is not. */
static PetscErrorCode ExpectEnd(int s, PetscErrorCode (*set)(TS, PetscReal), double end, double past)
{
  Tableau T;
  TS      ts;

  PetscFunctionBeginUser;
  PetscCall(SchemeCreate(Format("-ts_dssi_s %d", s), &ts));
  PetscCall(Choose(ts, set, end, &T));
  ExpectError(Choose(ts, set, end + past, &T), set == TSDSSISetRadius ? "-ts_dssi_rho" : "-ts_dssi_gamma1");
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRanges(void)
{
  const double lowest[] = {0, -0.99999, -1, 1 - sqrt(3), -0.63041, -1, -0.83733};
  const struct {
    int    s;
    double lower, upper;
  } stable[] = {
    {1, 0.5, INFINITY},
    {2, 0.25, INFINITY},
    {3, 1.0 / 3, 0.5 + sqrt(3) / 3 * cos(PETSC_PI / 18)},
    {4, (3 + sqrt(3)) / 12, 1.2805797612753055},
    {5, 0.2465051931428203, (5 + sqrt(5)) / 20},
    {5, (15 + sqrt(105)) / 60, 0.4732683912582953},
    {6, 0.2840646380117983, 0.5409068780733081},
  };

  PetscFunctionBeginUser;
  for (int s = 1; s <= 6; s++) {
    PetscCall(ExpectEnd(s, TSDSSISetRadius, lowest[s], -1.001e-5));
    PetscCall(ExpectEnd(s, TSDSSISetRadius, 1, 1e-12));
  }
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(stable); i++) {
    PetscCall(ExpectEnd(stable[i].s, TSDSSISetGamma1, stable[i].lower, -1e-12));
    if (isfinite(stable[i].upper)) PetscCall(ExpectEnd(stable[i].s, TSDSSISetGamma1, stable[i].upper, 1e-12));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TestRows, TestRanges)

/*TEST
  1:
TEST*/
