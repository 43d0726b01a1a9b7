static char help[] = "The cost of dssi and of tuned peers for errors of 1e-2 to 1e-4, on the six problems of tests/common/fem. bench.sh reads the output.\n";

#include "../common/fem/models.h"

#define OURS   "-carry -ts_dssi_s "
#define ALPHA2 "-ts_type alpha2 -ts_alpha_radius 0.8"
#define BDF    "-ts_type bdf -snes_rtol 1e-3 -ts_bdf_order"
#define FULL   " -snes_linesearch_type basic"

enum {
  NTARGETS = 3
};
static const double targets[NTARGETS] = {1e-2, 1e-3, 1e-4};

/* The default comes first. The last shows what committing the material's state once a step costs. */
static const char *const schemes[] = {OURS "4", OURS "2", OURS "3 -ts_dssi_nodes nonlinear", OURS "5 -ts_dssi_nodes stiff", OURS "8", "-ts_dssi_s 4"};

/* The cheapest tuning of the peer counts. The reference takes so many steps of dssi, solved tightly. */
static const struct {
  int         fewest, reference;
  const char *peers[7];
} cases[NMODELS] = {
  [WALL]  = {48, 6144, {ALPHA2 " -keep 2 -snes_rtol 1e-6", ALPHA2 " -keep 2 -snes_rtol 1e-4" FULL}},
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

/* Takes more and more steps. A run that meets an error by chance does not count: the next must meet it too. It gives up after a run that costs more than most. */
static PetscErrorCode FindCosts(int model, const char options[], History *reference, double most, double costs[NTARGETS])
{
  FemResult last = {.error = INFINITY}, run;
  int       hits = 0;

  PetscFunctionBeginUser;
  for (int i = 0; i < NTARGETS; i++) costs[i] = INFINITY;
  for (int steps = cases[model].fewest; steps < 8 * cases[model].reference && hits < 2 && !(last.cost > most); steps = steps % 3 ? steps / 2 * 3 : steps / 3 * 4) {
    PetscCall(FemSolve(&models[model], steps, options, reference, &run));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "run %s\n", FemDescribe(&models[model], options, &run)));
    for (int i = 0; i < NTARGETS; i++) {
      if (!(run.error <= targets[i])) costs[i] = INFINITY;
      else if (isinf(costs[i])) costs[i] = Interpolate(&last, &run, targets[i]);
    }
    hits = run.error <= targets[NTARGETS - 1] ? hits + 1 : 0;
    last = run;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(void)
{
  PetscInt first = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-first", &first, NULL));
  for (int model = (int)first; model < NMODELS; model++) {
    History   reference = {0};
    FemResult result;
    double    costs[NTARGETS], theirs[NTARGETS] = {INFINITY, INFINITY, INFINITY};

    PetscCall(FemSolve(&models[model], cases[model].reference, OURS "4 -snes_rtol 1e-10 -snes_stol 1e-11 -ksp_rtol 1e-10", &reference, &result));
    Expect(result.finished, "The reference run of %s failed", models[model].name);
    for (const char *const *peer = cases[model].peers; *peer; peer++) {
      PetscCall(FindCosts(model, *peer, &reference, fmin(theirs[NTARGETS - 1], 60000), costs));
      for (int i = 0; i < NTARGETS; i++) theirs[i] = fmin(theirs[i], costs[i]);
    }
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(schemes) - !models[model].stateful; k++) {
      PetscCall(FindCosts(model, schemes[k], &reference, fmin(2 * theirs[NTARGETS - 1], 60000), costs));
      PetscCall(PetscPrintf(PETSC_COMM_WORLD, "fem %s %.2f %.2f %.2f %s\n", models[model].name, theirs[0] / costs[0], theirs[1] / costs[1], theirs[2] / costs[2], schemes[k]));
    }
    PetscCall(HistoryDestroy(&reference));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Compare)
