static char help[] = "A bad choice of scheme raises an error whose first line names the option and what is allowed, and changes nothing.\n\n";

#include "../common/schemes.h"

static const struct {
  const char *options, *names, *allows;
} cases[] = {
  {"-ts_dssi_s 0", "-ts_dssi_s 0", "1 to 6, or 8"},
  {"-ts_dssi_s 9", "-ts_dssi_s 9", "1 to 6, or 8"},
  {"-ts_dssi_s -1", "-ts_dssi_s -1", "1 to 6, or 8"},
  {"-ts_dssi_s 2.5", "-ts_dssi_s 2.5", "an integer"},
  {"-ts_dssi_s 4294967300", "-ts_dssi_s 4294967300", "1 to 6, or 8"},
  {"-ts_dssi_s", "-ts_dssi_s needs a value", "1 to 6, or 8"},
  {"-ts_dssi_s 7", "-ts_dssi_s 7", "A-stable"},
  {"-ts_dssi_rho 1.5", "-ts_dssi_rho 1.5", "[-0.6304149381, 1]"},
  {"-ts_dssi_rho -0.7", "-ts_dssi_rho -0.7", "[-0.6304149381, 1]"},
  {"-ts_dssi_rho inf", "-ts_dssi_rho inf", "1]"},
  {"-ts_dssi_rho nan", "-ts_dssi_rho nan", "[-1, 1]"},
  {"-ts_dssi_rho 0,5", "-ts_dssi_rho 0,5", "[-1, 1]"},
  {"-ts_dssi_rho", "-ts_dssi_rho needs a value", "[-1, 1]"},
  {"-ts_dssi_s 1 -ts_dssi_rho -1", "-ts_dssi_rho -1", "(-1, 1]"},
  {"-ts_dssi_s 8 -ts_dssi_rho 1", "-ts_dssi_rho 1", "0.997"},
  {"-ts_dssi_gamma1 0.3", "-ts_dssi_gamma1", "[0.3943375673, 1.2805797612]"},
  {"-ts_dssi_s 5 -ts_dssi_gamma1 0.4", "-ts_dssi_gamma1", "0.3618033988] or [0.4207825128"},
  {"-ts_dssi_gamma1 -0.5", "-ts_dssi_gamma1", "positive"},
  {"-ts_dssi_gamma1 nan", "-ts_dssi_gamma1", "positive"},
  {"-ts_dssi_s 2 -ts_dssi_gamma1 1e300", "-ts_dssi_gamma1", "must be below"},
  {"-ts_dssi_gamma 0.1,0.5,0.9", "-ts_dssi_gamma:", "not A-stable"},
  {"-ts_dssi_gamma 0.4,0.7,0.7", "-ts_dssi_gamma:", "distinct"},
  {"-ts_dssi_gamma 0.4,nan,0.7", "-ts_dssi_gamma 0.4,nan,0.7", "one finite number for each"},
  {"-ts_dssi_gamma 0.4,inf,0.7", "-ts_dssi_gamma 0.4,inf,0.7", "finite"},
  {"-ts_dssi_gamma 0.4,,0.7", "-ts_dssi_gamma 0.4,,0.7", "one finite number for each"},
  {"-ts_dssi_s 4 -ts_dssi_gamma 0.4,0.7,0.9", "-ts_dssi_gamma has 3 nodes", "needs 4"},
  {"-ts_dssi_gamma 0.25,0.1,0.2,0.3,0.4,0.5,0.6", "-ts_dssi_gamma has 7 nodes", "1 to 6, or 8"},
  {"-ts_dssi_gamma 0.25,0.1,0.2,0.3,0.4,0.5,0.6,0.7,0.8", "-ts_dssi_gamma has 9 nodes", "1 to 6, or 8"},
  /* Two nodes that integrate quadratics exactly leave the third no weight. */
  {"-ts_dssi_gamma 1,0.3333333333333333,0.7", "-ts_dssi_gamma:", "no tableau"},
  {"-ts_dssi_rho -0.5 -ts_dssi_nodes uniform", "-ts_dssi_nodes uniform", "use balanced"},
  {"-ts_dssi_gamma1 0.5 -ts_dssi_nodes uniform", "-ts_dssi_nodes uniform", "repeated nodes"},
  {"-ts_dssi_s 2 -ts_dssi_rho -1 -ts_dssi_nodes paper", "-ts_dssi_nodes paper", "pole"},
  {"-ts_dssi_s 6 -ts_dssi_rho 0.095 -ts_dssi_nodes paper", "-ts_dssi_nodes paper", "pole"},
  {"-ts_dssi_nodes best", "-ts_dssi_nodes best", "balanced, nonlinear, paper, uniform or stiff"},
  {"-ts_dssi_member", "-ts_dssi_member needs a value", "elevated_alt"},
  {"-ts_dssi_member phase", "-ts_dssi_member phase", "3, 5 only"},
  {"-ts_dssi_s 5 -ts_dssi_member amplitude", "-ts_dssi_member amplitude", "4, 6 only"},
  {"-ts_dssi_member elevated_alt", "-ts_dssi_member elevated_alt", "5, 6 only"},
  {"-ts_dssi_s 8 -ts_dssi_member elevated", "-ts_dssi_member elevated", "5, 6 only"},
  {"-ts_dssi_member elevated -ts_dssi_rho 0.5", "-ts_dssi_member elevated contradicts -ts_dssi_rho", "only one"},
  {"-ts_dssi_member amplitude -ts_dssi_gamma1 0.5", "-ts_dssi_member amplitude contradicts -ts_dssi_gamma1", "only one"},
  {"-ts_dssi_member elevated -ts_dssi_nodes balanced", "-ts_dssi_nodes balanced contradicts -ts_dssi_member", "only paper"},
  {"-ts_dssi_rho 0.5 -ts_dssi_gamma1 0.5", "-ts_dssi_rho contradicts -ts_dssi_gamma1", "only one"},
  {"-ts_dssi_gamma1 0.5 -ts_dssi_gamma 0.5,1", "-ts_dssi_gamma1 contradicts -ts_dssi_gamma", "only one"},
  {"-ts_dssi_nodes paper -ts_dssi_gamma 0.5,1", "-ts_dssi_nodes contradicts -ts_dssi_gamma", "only one"},
};

static PetscErrorCode TestOptions(void)
{
  TS ts;

  PetscFunctionBeginUser;
  /* An error inside TSSetFromOptions() keeps PETSc from freeing the title of its own block of options. */
  PetscCall(PetscOptionsClearValue(NULL, "-malloc_dump"));
  PetscCall(SchemeCreate("-ts_dssi_rho 0.25", &ts));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
    ExpectError(ApplyOptions(ts, cases[i].options), cases[i].names);
    ExpectError(ApplyOptions(ts, cases[i].options), cases[i].allows);
    PetscCall(ExpectScheme(ts, "-ts_dssi_rho 0.25"));
  }
  PetscCall(TSSetOptionsPrefix(ts, "beam_"));
  ExpectError(ApplyOptions(ts, "-beam_ts_dssi_rho 2"), "-beam_ts_dssi_rho 2");
  ExpectError(TSDSSISetSubSteps(ts, 7), "-beam_ts_dssi_s 7");
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestSetters(void)
{
  TS ts;

  PetscFunctionBeginUser;
  PetscCall(SchemeCreate("-ts_dssi_rho 0.25", &ts));
  ExpectError(TSDSSISetSubSteps(ts, 0), "-ts_dssi_s 0");
  ExpectError(TSDSSISetSubSteps(ts, 7), "A-stable");
  ExpectError(TSDSSISetRadius(ts, NAN), "-ts_dssi_rho");
  ExpectError(TSDSSISetRadius(ts, -1.01), "[-1, 1]");
  ExpectError(TSDSSISetGamma1(ts, NAN), "-ts_dssi_gamma1");
  ExpectError(TSDSSISetGamma1(ts, 0), "positive");
  ExpectError(TSDSSISetGamma(ts, 2, (PetscReal[]){0.5, 0.5}), "distinct");
  ExpectError(TSDSSISetGamma(ts, 2, (PetscReal[]){0.5, NAN}), "finite");
  ExpectError(TSDSSISetGamma(ts, 0, NULL), "0 nodes");
  ExpectError(TSDSSISetMember(ts, (TSDSSIMember)5), "-ts_dssi_member");
  ExpectError(TSDSSISetNodes(ts, (TSDSSINodes)5), "-ts_dssi_nodes");
  PetscCall(ExpectScheme(ts, "-ts_dssi_rho 0.25"));
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Setters come in any order, so a bad combination is refused only when it is needed. The run can then go on. */
static PetscErrorCode TestCombination(void)
{
  Problem problem = PaperOscillator();
  Result  result, expected;
  TS      ts;

  PetscFunctionBeginUser;
  PetscCall(ProblemSolve(&problem, 0.25, 1, "-ts_dssi_s 5 -ts_dssi_rho -0.9", &expected));
  PetscCall(ProblemCreate(&problem, 0.25, 1, "", &ts));
  PetscCall(TSDSSISetRadius(ts, -0.9));
  ExpectError(TSSolve(ts, NULL), "-ts_dssi_rho -0.9");
  PetscCall(TSDSSISetSubSteps(ts, 5));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(ProblemGetResult(&problem, ts, &result));
  ExpectBelow(StateDistance(&problem, result.end, expected.end), 1e-13);
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TestOptions, TestSetters, TestCombination)

/*TEST
  1:
  2:
TEST*/
