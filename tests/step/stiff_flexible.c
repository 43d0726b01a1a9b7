static char help[] = "On the stiff and flexible springs at rho = 0, the stiff mass's velocity is within 0.03 after t = 5, for every s from 2.\n\n";

#include "../common/schemes.h"

static PetscErrorCode VelocityError(const char options[], double *error)
{
  const double dt      = 0.1309;
  Problem      springs = Springs();
  TS           ts;

  PetscFunctionBeginUser;
  *error = 0;
  PetscCall(ProblemCreate(&springs, dt, 1000, options, &ts));
  for (int n = 1; n * dt < 30; n++) {
    State state;

    PetscCall(TSStep(ts));
    PetscCall(ProblemGetState(&springs, ts, &state));
    Expect(isfinite(state.v[0]), "The velocity is not finite");
    if (n * dt > 5) *error = fmax(*error, fabs(state.v[0] - SpringsSlow(n * dt).v[0]));
  }
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestDrivenVelocity(void)
{
  double error;

  PetscFunctionBeginUser;
  for (int k = 1; k < NSIZES; k++) {
    PetscCall(VelocityError(Format("-ts_dssi_s %d -ts_dssi_rho 0", sizes[k]), &error));
    ExpectBelow(error, 0.03);
  }
  /* Backward Euler has K_v = 1, so its error is dt g'' / 2. */
  PetscCall(VelocityError("-ts_dssi_s 1 -ts_dssi_rho 0", &error));
  ExpectBelow(fabs(error / (0.1309 * 1.44 / 2) - 1), 0.01);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TestDrivenVelocity)

/*TEST
  1:
TEST*/
