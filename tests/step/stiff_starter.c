static char help[] = "How the stiff nodes start: their orders, constraints and stability in the first step, and loads that jump between steps.\n";

#include "../common/schemes.h"

#define STIFF "-ts_dssi_nodes stiff -ts_dssi_s %d -ts_dssi_rho %g"

/* After TSRestartStep() the starter takes the step. */
static PetscErrorCode Restart(TS ts)
{
  return TSRestartStep(ts);
}

static PetscErrorCode SolveByStarter(Problem *problem, double dt, double T, const char options[], Result *result)
{
  TS ts;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(problem, dt, T, options, &ts));
  PetscCall(TSSetPreStep(ts, Restart));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(ProblemGetResult(problem, ts, result));
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Orders(void)
{
  PetscFunctionBeginUser;
  for (int s = 2; s <= 6; s++)
    for (int i = 0; i < 6; i++) {
      Problem problem = i % 2 ? Duffing() : Oscillator(0.1, 1, 0, 1.3);
      double  errors[2];

      for (int k = 0; k < 2; k++) {
        Result result;

        PetscCall(SolveByStarter(&problem, (i % 2 ? 0.05 : 0.1) / (k + 1), 2, Format(STIFF " -snes_rtol 1e-12", s, 0.45 * floor(i / 2.0) + 0.03), &result));
        errors[k] = StateDistance(&problem, result.end, problem.exact(&problem, 2));
        if (!(i % 2)) ExpectEqual(result.setups, 1);
      }
      ExpectBelow((i % 2 ? PetscMin(s, 4) : s) - 0.5, log2(errors[0] / errors[1]));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An undamped vibration gains no energy in a step, and one that is not resolved loses all */
static PetscErrorCode Stable(void)
{
  uint64_t seed = 3;

  PetscFunctionBeginUser;
  for (int i = 0; i < 1000; i++) {
    const double dt      = i % 20 ? LogUniform(&seed, 0.3, 100) : 1e6;
    Problem      problem = Oscillator(0, 0, 0, 0.5);
    Result       result;

    PetscCall(ProblemSolve(&problem, dt, dt, Format(STIFF, 2 + i % 5, Uniform(&seed)), &result));
    ExpectBelow(hypot(result.end.u[0], result.end.v[0]) / sqrt(2), dt < 1e6 ? 1 : 1e-4);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mass circles on a rigid rod, whose force is 1 */
static void RodResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  for (int i = 0; i < 2; i++) f[i] = a[i] + u[2] * u[i];
  f[2] = (u[0] * u[0] + u[1] * u[1] - 1) / 2;
}

/* The first step ends on the rod, with its force although none was given. */
static PetscErrorCode FirstStepOnRod(void)
{
  Problem rod = {.n = 3, .order = 2, .residual = RodResidual, .start = {.u = {1}, .v = {0, 1}}};
  Result  result;

  PetscFunctionBeginUser;
  for (int s = 2; s <= 6; s++)
    for (int i = 0; i <= 10; i++) {
      const double *u = result.end.u, *v = result.end.v;

      PetscCall(ProblemSolve(&rod, 0.02, 0.02, Format(STIFF, s, 0.1 * i), &result));
      PetscCall(Report(Format("s = %d, rho = %g: radius %.1e, radial velocity %.1e, force %.4f", s, 0.1 * i, hypot(u[0], u[1]) - 1, u[0] * v[0] + u[1] * v[1], u[2])));
      ExpectBelow(fabs(hypot(u[0], u[1]) - 1), 1e-12);
      ExpectBelow(fabs(u[0] * v[0] + u[1] * v[1]), 1e-4);
      ExpectBelow(fabs(u[2] - 1), i <= 5 ? 0.02 : 0.2);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A heater of power p[1] is on in every other window of 0.2. p[0] says who switches it. */
enum {
  BEFORE_STEP,
  BEFORE_STAGE,
  CLOSED_WINDOW, /* the residual, at the very time of the jump */
  OPEN_WINDOW,   /* or just after it */
  NSWITCHES
};

static double HeaterPower(const Problem *problem, double t)
{
  return (int)(problem->p[0] == OPEN_WINDOW ? ceil(t / 0.2) - 1 : floor(t / 0.2)) % 2 ? 0 : problem->p[1];
}

static void HeaterResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = (problem->order == 2 ? a[0] : v[0]) + u[0] - (problem->p[0] < CLOSED_WINDOW ? problem->p[2] : HeaterPower(problem, t));
}

static PetscErrorCode SwitchAt(TS ts, PetscReal t)
{
  Problem *problem;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &problem));
  problem->p[2] = HeaterPower(problem, t);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Switch(TS ts)
{
  PetscReal t;

  PetscFunctionBeginUser;
  PetscCall(TSGetTime(ts, &t));
  PetscCall(SwitchAt(ts, t + 1e-6));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HeaterError(Problem *heater, double T, const char options[], double *error)
{
  const double power = heater->p[1];
  Number       exact = 0; /* u, and -v as its imaginary part */
  Result       result;
  TS           ts;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(heater, 0.05, T, options, &ts));
  PetscCall(TSSetApplicationContext(ts, heater));
  if (heater->p[0] == BEFORE_STEP) PetscCall(TSSetPreStep(ts, Switch));
  if (heater->p[0] == BEFORE_STAGE) PetscCall(TSSetPreStage(ts, SwitchAt));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(ProblemGetResult(heater, ts, &result));
  PetscCall(ProblemDestroy(&ts));
  for (int window = 0; window < (int)round(T / 0.2); window++) exact += ((window % 2 ? 0 : power) - exact) * (1 - cexp(heater->order == 2 ? CMPLX(0, 0.2) : -0.2));
  *error = fabs(result.end.u[0] - creal(exact)) / power;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error is that of the scheme's order, in any units. A step of first order would leave 1e-2. */
static PetscErrorCode HeldLoads(void)
{
  PetscFunctionBeginUser;
  for (int i = 0; i < 2 * NSWITCHES; i++)
    for (int s = 2; s <= 6; s++)
      for (int k = 0; k < 3; k++) {
        Problem heater = {.n = 1, .order = 1 + i / NSWITCHES, .residual = HeaterResidual, .p = {i % NSWITCHES, pow(1e9, k - 1)}};
        double  error  = 0;

        PetscCall(HeaterError(&heater, 1.8, Format(STIFF, s, 0.4 * k), &error));
        ExpectBelow(error, 0.1 * pow(0.05, s));
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A checkpoint at the time of a jump knows the load from before it. */
static PetscErrorCode RestartAtJump(void)
{
  Problem heater = {.n = 1, .order = 1, .residual = HeaterResidual, .p = {BEFORE_STEP, 1}};
  double  whole = 0, resumed = 0;

  PetscFunctionBeginUser;
  if (!PetscDefined(HAVE_HDF5)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HeaterError(&heater, 1.8, Format(STIFF, 3, 0.5), &whole));
  for (int stop = 1; stop <= 5; stop++) {
    PetscCall(HeaterError(&heater, 1.8, Format(STIFF " -ts_dssi_checkpoint jump.h5 -ts_max_steps %d", 3, 0.5, stop), &resumed));
    PetscCall(HeaterError(&heater, 1.8, Format(STIFF " -ts_dssi_restart jump.h5", 3, 0.5), &resumed));
    ExpectBelow(fabs(resumed - whole), 1e-14);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A smooth load is no jump, even late in a run and on a row that holds nothing else: only the first step has two more solves. */
static void DrivenResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = u[0] - sin(3 * t);
  f[1] = v[1] + u[1] - u[0];
}

static PetscErrorCode SmoothLoads(void)
{
  Problem problem = {.n = 2, .order = 1, .residual = DrivenResidual};
  Result  result;

  PetscFunctionBeginUser;
  PetscCall(ProblemSolve(&problem, 0.0625, 125, Format(STIFF, 4, 0.0), &result));
  ExpectBelow(result.solves, 4 * result.steps + 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Orders, Stable, FirstStepOnRod, HeldLoads, RestartAtJump, SmoothLoads)

/*TEST
  1:
  2 optimised:
TEST*/
