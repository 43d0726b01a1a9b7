static char help[] = "Setters, getters and options select the same schemes, the last choice wins, and the scheme can change between solves.\n\n";

#include "../common/schemes.h"

static PetscErrorCode TestDefaults(void)
{
  TSDSSIMember member;
  TSDSSINodes  nodes;
  PetscReal    rho;
  PetscInt     s;
  TS           ts;

  PetscFunctionBeginUser;
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetType(ts, TSDSSI));
  PetscCall(TSDSSIGetSubSteps(ts, &s));
  PetscCall(TSDSSIGetRadius(ts, &rho));
  PetscCall(TSDSSIGetMember(ts, &member));
  PetscCall(TSDSSIGetNodes(ts, &nodes));
  Expect(s == 4 && rho == 0.5 && member == TS_DSSI_MEMBER_DISSIPATIVE && nodes == TS_DSSI_NODES_BALANCED, "Wrong defaults");
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestSettersAndGetters(void)
{
  const PetscReal  given[] = {0.4, 0.9, 0.1};
  const PetscReal *gamma;
  TSDSSIMember     member;
  TSDSSINodes      nodes;
  PetscReal        x;
  PetscInt         s;
  TS               ts;

  PetscFunctionBeginUser;
  PetscCall(SchemeCreate("", &ts));
  PetscCall(TSDSSISetRadius(ts, -0.9)); /* out of range until s follows */
  PetscCall(TSDSSISetSubSteps(ts, 5));
  PetscCall(TSDSSISetNodes(ts, TS_DSSI_NODES_UNIFORM));
  PetscCall(ExpectScheme(ts, "-ts_dssi_s 5 -ts_dssi_rho -0.9 -ts_dssi_nodes uniform"));
  PetscCall(TSDSSIGetNodes(ts, &nodes));
  PetscCall(TSDSSIGetGamma(ts, &s, &gamma));
  Expect(nodes == TS_DSSI_NODES_UNIFORM && s == 5 && fabs(gamma[3] - 4 * gamma[0]) < 1e-15 && gamma[4] == 1, "The nodes are not uniform");

  PetscCall(TSDSSISetMember(ts, TS_DSSI_MEMBER_ELEVATED_ALT));
  PetscCall(ExpectScheme(ts, "-ts_dssi_s 5 -ts_dssi_member elevated_alt"));
  PetscCall(TSDSSIGetMember(ts, &member));
  ExpectEqual(member, TS_DSSI_MEMBER_ELEVATED_ALT);
  PetscCall(TSDSSISetMember(ts, TS_DSSI_MEMBER_DISSIPATIVE));
  PetscCall(ExpectScheme(ts, "-ts_dssi_s 5 -ts_dssi_rho -0.9 -ts_dssi_nodes uniform"));

  PetscCall(TSDSSISetGamma(ts, 3, given));
  PetscCall(ExpectScheme(ts, "-ts_dssi_s 3 -ts_dssi_gamma 0.4,0.9,0.1"));
  PetscCall(TSDSSIGetGamma(ts, &s, &gamma));
  Expect(s == 3 && Distance(3, gamma, given) == 0, "The nodes are not those given");
  PetscCall(TSDSSISetNodes(ts, TS_DSSI_NODES_PAPER));
  PetscCall(ExpectScheme(ts, "-ts_dssi_s 3 -ts_dssi_gamma1 0.4 -ts_dssi_nodes paper"));

  PetscCall(TSDSSISetGamma1(ts, 1));
  PetscCall(TSDSSIGetGamma1(ts, &x));
  ExpectEqual(x, 1);
  PetscCall(TSDSSIGetRadius(ts, &x));
  ExpectBelow(fabs(x + 2.0 / 3), 1e-15);
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestOptionsOverrideCode(void)
{
  TS ts;

  PetscFunctionBeginUser;
  PetscCall(SchemeCreate("", &ts));
  PetscCall(TSDSSISetMember(ts, TS_DSSI_MEMBER_ELEVATED));
  PetscCall(ApplyOptions(ts, "-ts_dssi_s 3"));
  PetscCall(ExpectScheme(ts, "-ts_dssi_s 3 -ts_dssi_member elevated"));
  PetscCall(ApplyOptions(ts, "-ts_dssi_rho 0.2"));
  PetscCall(ExpectScheme(ts, "-ts_dssi_s 3 -ts_dssi_rho 0.2"));
  PetscCall(TSDSSISetGamma(ts, 2, (PetscReal[]){0.3, 1}));
  PetscCall(ApplyOptions(ts, ""));
  PetscCall(ExpectScheme(ts, "-ts_dssi_gamma 0.3,1"));
  PetscCall(ApplyOptions(ts, "-ts_dssi_s 6 -ts_dssi_member amplitude"));
  PetscCall(ExpectScheme(ts, "-ts_dssi_s 6 -ts_dssi_member amplitude"));
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestPrefix(void)
{
  static const char *const options[][2] = {
    {"-beam_ts_dssi_s 3 -beam_ts_dssi_rho 0.1 -beam_ts_dssi_nodes paper -ts_dssi_s 7", "-ts_dssi_s 3 -ts_dssi_rho 0.1 -ts_dssi_nodes paper"},
    {"-beam_ts_dssi_member amplitude -ts_dssi_rho 0.1", "-ts_dssi_member amplitude"},
    {"-beam_ts_dssi_gamma1 0.6 -ts_dssi_gamma1 nan", "-ts_dssi_gamma1 0.6"},
    {"-beam_ts_dssi_gamma 0.3,1 -ts_dssi_nodes paper", "-ts_dssi_gamma 0.3,1"},
  };

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(options); i++) {
    TS ts;

    PetscCall(SchemeCreate("", &ts));
    PetscCall(TSSetOptionsPrefix(ts, "beam_"));
    PetscCall(ApplyOptions(ts, options[i][0]));
    PetscCall(ExpectScheme(ts, options[i][1]));
    PetscCall(TSDestroy(&ts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestOtherType(void)
{
  PetscReal x;
  PetscInt  n;
  TS        ts;

  PetscFunctionBeginUser;
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetType(ts, TSBEULER));
  PetscCall(TSDSSISetSubSteps(ts, 2));
  PetscCall(TSDSSISetRadius(ts, 0));
  PetscCall(TSDSSISetMember(ts, TS_DSSI_MEMBER_ELEVATED));
  PetscCall(TSDSSISetGamma1(ts, 1));
  PetscCall(TSDSSISetGamma(ts, 1, (PetscReal[]){1}));
  PetscCall(TSDSSISetNodes(ts, TS_DSSI_NODES_PAPER));
  ExpectError(TSDSSIGetSubSteps(ts, &n), "dssi");
  ExpectError(TSDSSIGetRadius(ts, &x), "dssi");
  ExpectError(TSDSSIGetOrder(ts, &n, NULL), "dssi");
  PetscCall(TSSetType(ts, TSDSSI));
  PetscCall(ExpectScheme(ts, ""));
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes on for one unit of time, and compares with a new TS that has the options from the start. */
static PetscErrorCode ExpectLeg(Problem *problem, TS ts, const char options[])
{
  Problem   restarted = *problem;
  Result    result, expected;
  PetscReal t;

  PetscFunctionBeginUser;
  restarted.exact = NULL;
  PetscCall(ProblemGetState(problem, ts, &restarted.start));
  PetscCall(ProblemSolve(&restarted, 0.25, 1, options, &expected));
  PetscCall(TSGetTime(ts, &t));
  PetscCall(TSSetMaxTime(ts, t + 1));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(ProblemGetResult(problem, ts, &result));
  ExpectBelow(StateDistance(problem, result.end, expected.end), 1e-12);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestChangeBetweenSolves(void)
{
  Problem problem = Oscillator(0.1, 0, 1, 0);
  TS      ts;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&problem, 0.25, 1, "", &ts));
  PetscCall(TSDSSISetRadius(ts, 0.2));
  PetscCall(ExpectLeg(&problem, ts, "-ts_dssi_rho 0.2"));
  PetscCall(TSDSSISetMember(ts, TS_DSSI_MEMBER_ELEVATED));
  PetscCall(ExpectLeg(&problem, ts, "-ts_dssi_member elevated"));
  PetscCall(TSDSSISetGamma1(ts, 0.6));
  PetscCall(ExpectLeg(&problem, ts, "-ts_dssi_gamma1 0.6"));
  PetscCall(TSDSSISetSubSteps(ts, 8));
  PetscCall(TSDSSISetRadius(ts, 0.5));
  PetscCall(ExpectLeg(&problem, ts, "-ts_dssi_s 8"));
  PetscCall(TSDSSISetGamma(ts, 2, (PetscReal[]){0.3, 1}));
  PetscCall(ExpectLeg(&problem, ts, "-ts_dssi_gamma 0.3,1"));
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TestDefaults, TestSettersAndGetters, TestOptionsOverrideCode, TestPrefix, TestOtherType, TestChangeBetweenSolves)

/*TEST
  1:
TEST*/
