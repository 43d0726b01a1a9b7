static char help[] = "The analysis functions agree with closed forms, with the tableau, and with what the stepper does.\n\n";

#include "../common/schemes.h"

static const char *const schemes[] = {"-ts_dssi_s 1", "-ts_dssi_s 2 -ts_dssi_rho -0.3", "-ts_dssi_s 3 -ts_dssi_member phase", "", "-ts_dssi_member elevated", "-ts_dssi_s 5 -ts_dssi_nodes nonlinear", "-ts_dssi_s 6 -ts_dssi_rho 0", "-ts_dssi_s 8"};
#define NSCHEMES ((int)PETSC_STATIC_ARRAY_LENGTH(schemes))

static PetscErrorCode TestStabilityFunction(void)
{
  uint64_t seed = 1;

  PetscFunctionBeginUser;
  for (int k = 0; k < NSCHEMES; k++) {
    Tableau T;
    TS      ts;

    PetscCall(SchemeCreate(schemes[k], &ts));
    PetscCall(GetTableau(ts, &T));
    for (int i = 0; i < 50; i++) {
      const double size = pow(10, 6 * Uniform(&seed) - 2);
      const Number z    = size * cexp(I * PETSC_PI * (0.5 + Uniform(&seed)));
      PetscReal    re, im;

      PetscCall(TSComputeLinearStability(ts, creal(z), cimag(z), &re, &im));
      ExpectBelow(cabs(CMPLX(re, im) - Stability(&T, z)), 1e-11);
    }
    PetscCall(TSDestroy(&ts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* log R from one step of the stepper, which multiplies the complex amplitude of a free vibration by R */
static PetscErrorCode MeasureLogarithm(const char options[], double dt, double xi, Number *logR)
{
  Problem      problem = Oscillator(xi, 0, 1, 0);
  const double damped  = sqrt(1 - xi * xi);
  Result       result;

  PetscFunctionBeginUser;
  PetscCall(ProblemSolve(&problem, dt, dt, options, &result));
  *logR = clog(CMPLX(result.end.u[0], -(result.end.v[0] + xi * result.end.u[0]) / damped) / CMPLX(1, -(1 + xi) / damped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestAgainstStepper(void)
{
  PetscFunctionBeginUser;
  for (int k = 0; k < NSCHEMES; k++) {
    TS ts;

    PetscCall(SchemeCreate(schemes[k], &ts));
    for (int i = 0; i < 6; i++) {
      const double dt = 0.1 * pow(5, i % 3), xi = i < 3 ? 0 : 0.2;
      PetscReal    radius, damping, period;
      Number       logR = 0;

      PetscCall(TSDSSIComputeSpectralProperties(ts, dt, xi, &radius, &damping, &period));
      PetscCall(MeasureLogarithm(schemes[k], dt, xi, &logR));
      ExpectBelow(fabs(radius - exp(creal(logR))), 1e-10);
      ExpectBelow(fabs(damping + xi + creal(logR) / cabs(logR)), 1e-10);
      ExpectBelow(fabs(period + 1 - dt * sqrt(1 - xi * xi) / cimag(logR)), 1e-10);
    }
    PetscCall(TSDestroy(&ts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With s = 2 and rho = 1 a step is two half steps of the trapezoidal rule, whose phase passes pi. */
static PetscErrorCode TestClosedForms(void)
{
  PetscReal radius, damping, period;
  TS        ts;

  PetscFunctionBeginUser;
  PetscCall(SchemeCreate("-ts_dssi_s 2 -ts_dssi_rho 1", &ts));
  for (int i = -6; i <= 20; i++) {
    const double Omega = pow(2, i);

    PetscCall(TSDSSIComputeSpectralProperties(ts, Omega, 0, &radius, &damping, &period));
    ExpectBelow(fabs(radius - 1) + fabs(damping), 1e-14);
    ExpectBelow(fabs((period + 1) * 4 * atan(Omega / 4) / Omega - 1), 1e-14);
  }
  PetscCall(TSDSSIComputeSpectralProperties(ts, 1e-12, 0, NULL, NULL, &period));
  ExpectBelow(fabs(period * 48e24 - 1), 1e-12);
  PetscCall(TSDSSIComputeSpectralProperties(ts, 0, 0.5, &radius, &damping, &period));
  ExpectEqual(fabs(radius - 1) + fabs(damping) + fabs(period), 0);
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The larger of the two errors over its tolerance, from the tableau */
static double Excess(const Tableau *T, double Omega, double xi, const double tolerances[2])
{
  const Number z = Omega * CMPLX(-xi, sqrt(1 - xi * xi)), defect = clog(Stability(T, z) / cexp(z));

  return fmax(fabs(cimag(defect) / cimag(z + defect)) / tolerances[0], fabs(expm1(creal(defect) * 2 * PETSC_PI / cimag(z))) / tolerances[1]);
}

static PetscErrorCode TestMaxTimeStep(void)
{
  static const double tolerances[][2] = {{1e-2, 1e-2}, {1e-3, 1}, {1, 1e-3}, {1e-5, 1e-4}};
  const double        omega           = 250;

  PetscFunctionBeginUser;
  for (int k = 0; k < NSCHEMES; k++) {
    Tableau T;
    TS      ts;

    PetscCall(SchemeCreate(schemes[k], &ts));
    PetscCall(GetTableau(ts, &T));
    for (int i = 0; i < 8; i++) {
      const double *tolerance = tolerances[i % 4], xi = i < 4 ? 0 : 0.05;
      PetscReal     dt;

      PetscCall(TSDSSIComputeMaxTimeStep(ts, omega, xi, tolerance[0], tolerance[1], &dt));
      ExpectBelow(fabs(Excess(&T, omega * dt, xi, tolerance) - 1), 1e-5);
      for (int j = 1; j < 100; j++) ExpectBelow(Excess(&T, omega * dt * j / 100, xi, tolerance), 1);
    }
    PetscCall(TSDestroy(&ts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestBadArguments(void)
{
  PetscReal x;
  TS        ts;

  PetscFunctionBeginUser;
  PetscCall(SchemeCreate("", &ts));
  ExpectError(TSDSSIComputeSpectralProperties(ts, -1, 0, &x, NULL, NULL), "not negative");
  ExpectError(TSDSSIComputeSpectralProperties(ts, NAN, 0, &x, NULL, NULL), "finite");
  ExpectError(TSDSSIComputeSpectralProperties(ts, 1, 1, &x, NULL, NULL), "[0, 1)");
  ExpectError(TSDSSIComputeMaxTimeStep(ts, 0, 0, 1e-3, 1e-3, &x), "positive");
  ExpectError(TSDSSIComputeMaxTimeStep(ts, 1, NAN, 1e-3, 1e-3, &x), "[0, 1)");
  ExpectError(TSDSSIComputeMaxTimeStep(ts, 1, 0, 0, 1e-3, &x), "Tolerances");
  PetscCall(TSDSSIComputeMaxTimeStep(ts, 2, 0, PETSC_MAX_REAL, PETSC_MAX_REAL, &x));
  ExpectEqual(x, 50);
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TestStabilityFunction, TestAgainstStepper, TestClosedForms, TestMaxTimeStep, TestBadArguments)

/*TEST
  1:
TEST*/
