static char help[] = "On a Duffing oscillator the balanced nodes give order min(s, 4), and the nonlinear nodes min(s, 5).\n\
  -report  prints the error of each node rule after 100 steps of 0.1\n\n";

#include "../common/schemes.h"

static PetscErrorCode TestFamilies(void)
{
  PetscFunctionBeginUser;
  for (int k = 1; k < NSIZES; k++) {
    for (int i = 0; i < 3; i++) {
      const int    s   = sizes[k];
      const double rho = fmin(0.5 * i, MaxRadius(s));

      PetscCall(ExpectOrder(Duffing(), 200, 4, Format("-ts_dssi_s %d -ts_dssi_rho %g", s, rho), PetscMin(s, 4)));
      PetscCall(ExpectOrder(Duffing(), 50, 4, Format("-ts_dssi_s %d -ts_dssi_rho %g -ts_dssi_nodes nonlinear", s, rho), PetscMin(s, 5)));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The other rules show no more than the order that TSDSSIGetOrder() admits to. */
static PetscErrorCode TestOtherRules(void)
{
  const char *const options[] = {"-ts_dssi_s 6 -ts_dssi_nodes uniform", "-ts_dssi_s 6 -ts_dssi_nodes paper", "-ts_dssi_s 5 -ts_dssi_member elevated"};
  const int         orders[]  = {3, 4, 4};
  Problem           duffing   = Duffing();

  PetscFunctionBeginUser;
  for (int i = 0; i < 3; i++) {
    double   coarse[2], fine[2];
    PetscInt order;
    TS       ts;

    PetscCall(SchemeCreate(options[i], &ts));
    PetscCall(TSDSSIGetOrder(ts, NULL, &order));
    PetscCall(TSDestroy(&ts));
    ExpectEqual(order, orders[i]);
    PetscCall(RunErrors(&duffing, 400, 4, options[i], coarse));
    PetscCall(RunErrors(&duffing, 800, 4, options[i], fine));
    ExpectBelow(fabs(log2(coarse[0] / fine[0]) - orders[i]), 0.3);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At the same cost, both families are far more accurate than the other rules. */
static PetscErrorCode TestAccuracy(void)
{
  Problem   duffing = Duffing();
  PetscBool report;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-report", &report));
  for (int k = 3; k < NSIZES; k++) {
    double error[4];

    for (int nodes = 0; nodes < 4; nodes++) {
      Result result;

      PetscCall(ProblemSolve(&duffing, 0.1, 10, Format("-ts_dssi_s %d -ts_dssi_nodes %s", sizes[k], TSDSSINodesTypes[nodes]), &result));
      error[nodes] = StateDistance(&duffing, result.end, DuffingExact(&duffing, 10));
      if (report) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "s = %d, %-9s %.1e\n", sizes[k], TSDSSINodesTypes[nodes], error[nodes]));
    }
    ExpectBelow(5 * fmax(error[TS_DSSI_NODES_BALANCED], error[TS_DSSI_NODES_NONLINEAR]), fmin(error[TS_DSSI_NODES_PAPER], error[TS_DSSI_NODES_UNIFORM]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TestFamilies, TestOtherRules, TestAccuracy)

/*TEST
  1:
TEST*/
