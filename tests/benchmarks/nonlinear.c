static char help[] = "Time to accuracy of dssi and its peers on the neo-Hookean column of ex2, in whole runs. bench.sh reads the output.\n\
  -large X,Y,Z    the cells of the mesh that is timed\n\
  -small X,Y,Z    those of the mesh on which steps are found and peers are tuned\n\
  -steppers A,B   see the table in the source\n";

#include "case.h"
#include "solids.h"

#define FIXED   " -ts_adapt_type none"
#define NEWTON  FIXED " -snes_linesearch_type basic -snes_max_it 30 -snes_stol 1e-12 -ts_max_snes_failures 1"
#define ARKIMEX " -ts_type arkimex -ts_arkimex_initial_guess_extrapolate" NEWTON

static const Stepper steppers[] = {
  {"dssi4", "-ts_dssi_s 4" FIXED, NATIVE, 4, 4, PETSC_FALSE},
  {"dssi5-stiff", "-ts_dssi_s 5 -ts_dssi_nodes stiff" FIXED, NATIVE, 5, 5, PETSC_FALSE},
  {"alpha2", "-ts_type alpha2 -ts_alpha_radius 1" NEWTON, NATIVE, 2, 1, PETSC_TRUE},
  {"bdf2", "-ts_type bdf -ts_bdf_order 2" NEWTON, ELIMINATED, 2, 1, PETSC_TRUE},
  {"bdf3", "-ts_type bdf -ts_bdf_order 3" NEWTON, ELIMINATED, 3, 1, PETSC_TRUE},
  {"arkimex4", "-ts_arkimex_type 4" ARKIMEX, ELIMINATED, 4, 5, PETSC_TRUE},
  {"arkimex5", "-ts_arkimex_type 5" ARKIMEX, ELIMINATED, 5, 7, PETSC_TRUE},
  {"arkode5", "", ARKODE, 5, 6, PETSC_TRUE},
};

static const double targets[] = {1e-3, 1e-5};

/* Of a peer: the calls of the Jacobian callback for each that forms the matrix, and the digits of Newton's tolerance */
typedef struct {
  int lag, digits;
} Tuning;

/* In seconds, on the large mesh */
typedef struct {
  double setup, residual, solve;
} Prices;

static const char *Solver(const Stepper *stepper, Tuning tuning)
{
  return IsOurs(stepper) ? DIRECT : Format(DIRECT " -lag %d -snes_rtol 1e-%d", tuning.lag, tuning.digits);
}

static PetscErrorCode FindPrices(Case *c, Prices *prices)
{
  double clock[4];
  Run    run;

  PetscFunctionBeginUser;
  *prices = (Prices){INFINITY, INFINITY, INFINITY};
  PetscCall(RunCreate(&c->model, &steppers[0], DIRECT, &run));
  for (int k = 0; k < 5; k++) {
    clock[0] = Now();
    PetscCall(ModelMatrix(&c->model, 1e6, c->exact.X[0], run.J));
    PetscCall(KSPSetUp(run.ksp));
    clock[1] = Now();
    PetscCall(ModelResidual(&c->model, 0, c->exact.X[0], c->exact.X[1], run.work));
    clock[2] = Now();
    PetscCall(KSPSolve(run.ksp, run.work, c->x.X[0]));
    clock[3] = Now();
    *prices  = (Prices){PetscMin(prices->setup, clock[1] - clock[0]), PetscMin(prices->residual, clock[2] - clock[1]), PetscMin(prices->solve, clock[3] - clock[2])};
  }
  PetscCall(RunDestroy(&run));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "prices %.3g %.3g %.3g\n", prices->setup, prices->residual, prices->solve));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What a tuning would cost on the large mesh, with the charge for the error that it adds. It replaces the best if it is cheaper. */
static PetscErrorCode Try(Case *c, const Stepper *stepper, const Prices *prices, const Measurement *tight, Tuning tuning, Tuning *best, double *least)
{
  Measurement m;
  double      cost;

  PetscFunctionBeginUser;
  PetscCall(Measure(&c->model, stepper, Solver(stepper, tuning), tight->steps, &c->exact, &c->x, &m));
  cost = ((double)m.setups * prices->setup + (double)m.residuals * prices->residual + (double)m.solves * prices->solve) * Charge(stepper, &m, tight->error);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "tuning %s %d %d %d %.3g %.2e\n", stepper->name, m.steps, tuning.lag, tuning.digits, cost, m.error));
  if (cost < *least && m.error < 2 * tight->error) {
    *best  = tuning;
    *least = cost;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cheapest tolerance at the lag given, then steps to the cheapest lag, and then the tolerances next to the first */
static PetscErrorCode Tune(Case *c, const Stepper *stepper, const Prices *prices, const Measurement *tight, Tuning *best)
{
  const int lag   = best->lag;
  double    least = INFINITY, before;

  PetscFunctionBeginUser;
  for (int digits = best->digits; digits <= 10 && !(least < INFINITY && digits > best->digits + 1); digits++) PetscCall(Try(c, stepper, prices, tight, (Tuning){lag, digits}, best, &least));
  for (int up = 0; up < 2 && best->lag == lag; up++) do {
      before = least;
      PetscCall(Try(c, stepper, prices, tight, (Tuning){up ? 2 * best->lag : best->lag / 2, best->digits}, best, &least));
    } while (least < before && best->lag > 1);
  for (int change = -1, digits = best->digits; change <= 1 && best->lag != lag; change += 2)
    if (digits + change > 0) PetscCall(Try(c, stepper, prices, tight, (Tuning){best->lag, digits + change}, best, &least));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Time(Case *small, Case *large, const Stepper *stepper, const Prices *prices)
{
  const Tuning tight  = {8, 8};
  Tuning       tuning = {32, 2};
  Line         line   = {.slope = PetscMin(stepper->order, 4), .steps = 400.0 / stepper->stages, .most = 12000 / stepper->stages};
  Measurement  m;

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    if (i) line.steps *= pow(targets[0] / targets[1], 1 / line.slope);
    PetscCall(FindSteps(small, stepper, Solver(stepper, tight), targets[i], &line));
    if (!(line.last.error < 1)) break;
    if (!IsOurs(stepper)) PetscCall(Tune(small, stepper, prices, &line.last, &tuning));
    PetscCall(MeasureBest(large, stepper, Solver(stepper, tuning), (int)ceil(line.steps), &m));
    /* A peer is not charged for a tolerance that served on the small mesh alone */
    if (!IsOurs(stepper) && m.error > 2 * targets[i]) {
      Measurement tighter;

      PetscCall(MeasureBest(large, stepper, Solver(stepper, (Tuning){tuning.lag, tuning.digits + 1}), m.steps, &tighter));
      if (tighter.seconds * Charge(stepper, &tighter, targets[i]) < m.seconds * Charge(stepper, &m, targets[i])) m = tighter;
    }
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "time %s direct %d %d %.3g %.1e %d %d %d\n", stepper->name, i + 1, m.steps, m.seconds * Charge(stepper, &m, targets[i]), m.error, (int)m.setups, (int)m.residuals, (int)m.solves));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(void)
{
  PetscInt  cells[2][3] = {{1, 1, 5}, {2, 2, 10}};
  Solid     solids[2];
  Case      cases[2];
  Prices    prices;
  PetscBool listed;

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) {
    PetscInt n = 3;

    PetscCall(PetscOptionsGetIntArray(NULL, NULL, k ? "-large" : "-small", cells[k], &n, NULL));
    PetscCall(ModelCreateRubber(cells[k], &solids[k], &cases[k].model));
    PetscCall(CaseSetUp(&cases[k], "-ts_dssi_s 5 -ts_dssi_nodes stiff -ts_dssi_rho 0" FIXED, DIRECT, cases[k].model.T, 800));
  }
  PetscCall(FindPrices(&cases[1], &prices));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(steppers); i++) {
    PetscCall(IsListed("-steppers", steppers[i].name, &listed));
    if (listed) PetscCall(Time(&cases[0], &cases[1], &steppers[i], &prices));
  }
  for (int k = 0; k < 2; k++) {
    PetscCall(CaseDestroy(&cases[k]));
    PetscCall(SolidDestroy(&solids[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Compare)
