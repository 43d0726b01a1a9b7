static char help[] = "Order s, or s + 1 if elevated, in u and v on the paper's forced oscillator and on a first-order problem with a mass matrix.\n\n";

#include "../common/schemes.h"

/* The steps are few enough for the error to stay above rounding, and many enough for its leading term to rule. */
static PetscErrorCode ExpectOrders(const char options[], int steps, int order)
{
  PetscFunctionBeginUser;
  PetscCall(ExpectOrder(PaperOscillator(), steps, 4, options, order));
  PetscCall(ExpectOrder(Cooling(), steps, 4, options, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestDissipative(void)
{
  static const int steps[]  = {0, 64, 256, 128, 128, 16, 32};
  static const int steps8[] = {14, 20, 0, 8}; /* by rule; the paper's loses too many digits to show order 8 */

  PetscFunctionBeginUser;
  for (int k = 0; k < NSIZES; k++) {
    for (int nodes = TS_DSSI_NODES_BALANCED; nodes <= TS_DSSI_NODES_UNIFORM; nodes++) {
      const int s = sizes[k], n = s == 8 ? steps8[nodes] : steps[s];

      for (int i = 0; i < 3 && n; i++) PetscCall(ExpectOrders(Format("-ts_dssi_s %d -ts_dssi_rho %g -ts_dssi_nodes %s -ts_dssi_load_correction off", s, fmin(0.5 * i, MaxRadius(s)), TSDSSINodesTypes[nodes]), n, s));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The load correction, and the stiff nodes, keep the order on unknowns that do not need them */
static PetscErrorCode TestExtensions(void)
{
  static const int steps[] = {0, 0, 256, 128, 128, 32, 32, 0, 14};

  PetscFunctionBeginUser;
  for (int k = 1; k < NSIZES; k++)
    for (int i = 0; i < 3; i++) {
      const int s = sizes[k];

      /* With s = 8 the observed order has risen to 7.7 where rounding errors take over */
      PetscCall(ExpectOrders(Format("-ts_dssi_s %d -ts_dssi_rho %g", s, 0.4 * i), steps[s], PetscMin(s, 7)));
      if (s <= 6) PetscCall(ExpectOrders(Format("-ts_dssi_s %d -ts_dssi_rho %g -ts_dssi_nodes stiff", s, 0.4 * i), steps[s], s));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestMembers(void)
{
  PetscFunctionBeginUser;
  for (int s = 1; s <= 6; s++) PetscCall(ExpectOrders(Format("-ts_dssi_s %d -ts_dssi_member elevated", s), s < 5 ? 128 : 32, s + 1));
  for (int s = 5; s <= 6; s++) PetscCall(ExpectOrders(Format("-ts_dssi_s %d -ts_dssi_member elevated_alt", s), 160, s + 1));
  for (int s = 3; s <= 6; s++) PetscCall(ExpectOrders(Format("-ts_dssi_s %d -ts_dssi_member %s", s, s % 2 ? "phase" : "amplitude"), s < 5 ? 256 : 48, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nodes given by hand, and the first nodes for which two nodes of the default family coincide */
static PetscErrorCode TestSpecialNodes(void)
{
  PetscFunctionBeginUser;
  PetscCall(ExpectOrders("-ts_dssi_gamma 0.4,0.9,0.1", 64, 3));
  PetscCall(ExpectOrders("-ts_dssi_rho 0.3333333333333333", 64, 4));
  PetscCall(ExpectOrders("-ts_dssi_gamma1 0.5", 64, 4));
  PetscCall(ExpectOrders("-ts_dssi_rho -0.5", 128, 4));
  PetscCall(ExpectOrder(Cooling(), 48, 4, "-ts_dssi_s 6 -ts_dssi_gamma1 0.5", 6));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TestDissipative, TestExtensions, TestMembers, TestSpecialNodes)

/*TEST
  1:
TEST*/
