static char help[] = "The cost of dssi and of tuned peers for an error of 1e-2 and 1e-3, on the six problems of tests/fem. bench.sh reads the output.\n";

#include "../fem/models.h"

#define OURS   "-ts_dssi_s 4 -ts_dssi_rho 0.5"
#define ALPHA2 "-ts_type alpha2 -ts_alpha_radius 0.8"
#define BDF    "-ts_type bdf -snes_rtol 1e-3 -ts_bdf_order"
#define FULL   " -snes_linesearch_type basic"

static const double targets[] = {1e-2, 1e-3};

/* The cheapest tuning of the peer counts. The reference takes so many steps of dssi, solved tightly. */
static const struct {
  int         fewest, reference;
  const char *peers[7];
} cases[NMODELS] = {
  [WALL]  = {48, 12288, {ALPHA2 " -keep 2 -snes_rtol 1e-6", ALPHA2 " -keep 2 -snes_rtol 1e-4" FULL}},
  [BLOCK] = {32, 4096, {ALPHA2 " -keep 1 -snes_rtol 1e-6" FULL, ALPHA2 " -keep 2 -snes_rtol 1e-6" FULL}},
  [BEAM]  = {24, 1024, {ALPHA2 " -snes_rtol 1e-5" FULL, ALPHA2 " -keep 3 -snes_rtol 1e-8" FULL}},
  [FLOW]  = {6, 256, {BDF " 2 -keep 4" FULL, BDF " 3 -keep 4" FULL, BDF " 4 -keep 4" FULL}},
  [WELD]  = {12, 1024, {BDF " 2 -keep 2", BDF " 3 -keep 2", BDF " 4 -keep 2", BDF " 2 -keep 4" FULL, BDF " 3 -keep 4" FULL, BDF " 4 -keep 4" FULL}},
  [WAVE]  = {12, 1024, {ALPHA2 " -ksp_rtol 1e-7 -keep 99 -snes_rtol 1e-4" FULL}},
};

/* On the line in log-log axes between two runs, of which the first misses the error */
static double Interpolate(const FemResult *miss, const FemResult *hit, double error)
{
  if (isinf(miss->error) || miss->cost > hit->cost) return hit->cost;
  return miss->cost * pow(hit->cost / miss->cost, log(miss->error / error) / log(miss->error / hit->error));
}

/* Takes more and more steps. A run that meets an error by chance does not count: the next must meet it too. */
static PetscErrorCode FindCosts(int model, const char options[], History *reference, double costs[2])
{
  FemResult last = {.error = INFINITY}, run;
  int       hits = 0;

  PetscFunctionBeginUser;
  costs[0] = costs[1] = INFINITY;
  for (int steps = cases[model].fewest; steps < 4 * cases[model].reference && hits < 2; steps = steps % 3 ? steps / 2 * 3 : steps / 3 * 4) {
    PetscCall(FemSolve(&models[model], steps, options, reference, &run));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "run %s\n", FemDescribe(&models[model], options, &run)));
    for (int i = 0; i < 2; i++) {
      if (!(run.error <= targets[i])) costs[i] = INFINITY;
      else if (isinf(costs[i])) costs[i] = Interpolate(&last, &run, targets[i]);
    }
    hits = run.error <= targets[1] ? hits + 1 : 0;
    last = run;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(void)
{
  PetscFunctionBeginUser;
  for (int model = 0; model < NMODELS; model++) {
    History   reference = {0};
    FemResult result;
    double    ours[2], costs[2], theirs[2] = {INFINITY, INFINITY};

    PetscCall(FemSolve(&models[model], cases[model].reference, OURS " -snes_rtol 1e-10 -snes_stol 1e-11 -ksp_rtol 1e-10", &reference, &result));
    Expect(result.finished, "The reference run of %s failed", models[model].name);
    PetscCall(FindCosts(model, OURS, &reference, ours));
    for (const char *const *peer = cases[model].peers; *peer; peer++) {
      PetscCall(FindCosts(model, *peer, &reference, costs));
      for (int i = 0; i < 2; i++) theirs[i] = fmin(theirs[i], costs[i]);
    }
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "fem %s %.0f %.0f %.0f %.0f\n", models[model].name, ours[0], ours[1], theirs[0], theirs[1]));
    PetscCall(HistoryDestroy(&reference));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Compare)
