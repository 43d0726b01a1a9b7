static char help[] = "Internal variables: orders, adaptive steps, output, interruptions, restarts and admissible states.\n";

#include "../common/internal.h"

#define STIFF    "-ts_dssi_nodes stiff"
#define ADAPTIVE "-ts_adapt_type basic -ts_rtol %g -ts_atol %g"

static const struct {
  const char *options;
  int         order, steps; /* the latter are enough to show it */
} schemes[] = {
  {"-ts_dssi_s 1", 1, 80},
  {"-ts_dssi_s 2", 2, 40},
  {"-ts_dssi_s 3", 3, 40},
  {"-ts_dssi_s 4", 4, 40},
  {"-ts_dssi_s 5", 5, 30},
  {"-ts_dssi_s 6", 6, 24},
  {"-ts_dssi_s 8", 8, 12},
  {"-ts_dssi_s 5 -ts_dssi_nodes nonlinear", 5, 30},
  {"-ts_dssi_s 3 -ts_dssi_nodes paper", 3, 40},
  {"-ts_dssi_s 3 -ts_dssi_nodes uniform", 3, 40},
  {"-ts_dssi_s 2 -ts_dssi_member elevated", 3, 60},
  {"-ts_dssi_s 2 " STIFF, 2, 40},
  {"-ts_dssi_s 3 " STIFF, 3, 40},
  {"-ts_dssi_s 4 -ts_dssi_rho 0 " STIFF, 4, 60},
  {"-ts_dssi_s 5 " STIFF, 5, 30},
  {"-ts_dssi_s 6 " STIFF, 6, 40},
  {"-ts_dssi_s 16", 0, 4},
  {"-ts_dssi_s 24", 0, 3},
};

enum {
  STATE,
  BETWEEN,
  ACCELERATION,
  FINAL,
  NERRORS
};

/* The largest errors of the viscoelastic solid: of u and q at the steps, of u between them, of the highest derivative, and of q at an interpolated end */
static PetscErrorCode ViscoelasticErrors(int order, const char options[], int steps, double errors[NERRORS])
{
  Material      solid = ViscoelasticSolid(order);
  const double  dt    = 3.0 / steps;
  MaterialState x     = {0};
  Vec           U;

  PetscFunctionBeginUser;
  PetscCall(PetscArrayzero(errors, NERRORS));
  PetscCall(MaterialCreate(&solid, dt, 10, options));
  PetscCall(TSGetSolution(solid.ts, &U));
  PetscCall(VecDuplicate(U, &U));
  for (int n = 1; n <= steps; n++) {
    double u = 0;

    PetscCall(TSStep(solid.ts));
    PetscCall(MaterialGetState(&solid, &x));
    errors[STATE] = fmax(errors[STATE], hypot(x.u - sin(n * dt), x.q[0] - ViscousStrain(n * dt)));
    PetscCall(TSDSSIInterpolate(solid.ts, (n - 0.3) * dt, U, NULL));
    PetscCall(Read(U, 1, &u));
    errors[BETWEEN] = fmax(errors[BETWEEN], fabs(u - sin((n - 0.3) * dt)));
    PetscCall(TSDSSIGetAcceleration(solid.ts, U));
    PetscCall(Read(U, 1, &u));
    if (n > 1) errors[ACCELERATION] = fmax(errors[ACCELERATION], fabs(u - (order == 2 ? -sin(n * dt) : cos(n * dt))));
  }
  ExpectEqual(x.setups, 1);
  PetscCall(VecDestroy(&U));
  PetscCall(MaterialDestroy(&solid));
  PetscCall(MaterialSolve(&solid, dt, 1.5 + 0.4 * dt, Format("%s -ts_exact_final_time interpolate", options), &x));
  errors[FINAL] = fabs(x.q[0] - ViscousStrain(1.5 + 0.4 * dt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SmoothOrders(void)
{
  PetscFunctionBeginUser;
  for (int order = 1; order <= 2; order++)
    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(schemes); i++) {
      double coarse[NERRORS], fine[NERRORS];

      PetscCall(ViscoelasticErrors(order, schemes[i].options, schemes[i].steps, coarse));
      PetscCall(ViscoelasticErrors(order, schemes[i].options, 2 * schemes[i].steps, fine));
      for (int k = 0; k < NERRORS; k++) {
        PetscCall(Report(Format("order %d %s, error %d: %.1e, order %.2f", order, schemes[i].options, k, fine[k], log2(coarse[k] / fine[k]))));
        if (!schemes[i].order) ExpectBelow(fine[k], 1e-4);
        else if (k == FINAL) ExpectBelow(fine[k], 3 * fmax(fine[STATE], fine[BETWEEN]));
        else ExpectBelow(0.85 * schemes[i].order - 0.05, log2(coarse[k] / fine[k]));
      }
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OneUpdateASubStep(void)
{
  Material      spring = PlasticSpring(2);
  MaterialState x      = {0};

  PetscFunctionBeginUser;
  PetscCall(MaterialSolve(&spring, 0.02, 2, "-ts_dssi_s 3", &x));
  ExpectEqual(spring.updates, 3 * x.steps);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Independent of dssi: central differences, or forward Euler steps of first order, extrapolated */
static MaterialState ExplicitSolution(const Material *material, double T)
{
  MaterialState runs[2];

  for (int run = 0; run < 2; run++) {
    const int    steps = 1000000 << run;
    const double dt = T / steps, m = material->mass, c = material->damping;
    double       u = 0, before = 0, old[MAX_INTERNAL] = {0};

    for (int n = 0; n <= steps; n++) {
      Number       q[MAX_INTERNAL];
      const double force = material->load(material, n * dt) - creal(material->step(material, u, old, dt, q));

      for (int k = 0; k < MAX_INTERNAL; k++) old[k] = creal(q[k]);
      runs[run] = (MaterialState){.u = u, .q = {old[0], old[1]}};
      before    = m > 0 ? ((m - c * dt / 2) * before + dt * force) / (m + c * dt / 2) : force / c;
      u += dt * before;
    }
  }
  if (material->mass == 0) runs[1] = (MaterialState){.u = 2 * runs[1].u - runs[0].u, .q = {2 * runs[1].q[0] - runs[0].q[0]}};
  return runs[1];
}

/* Kinks make the errors uneven, so they are averaged over several step counts. */
static PetscErrorCode YieldingOrders(void)
{
  const char *const options[] = {"-ts_dssi_s 2", "-ts_dssi_s 4", ("-ts_dssi_s 5 " STIFF), "-ts_dssi_s 8"};

  PetscFunctionBeginUser;
  for (int order = 1; order <= 2; order++) {
    Material            spring = PlasticSpring(order);
    const MaterialState exact  = ExplicitSolution(&spring, 4);

    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(options); i++) {
      double errors[2] = {0, 0};

      for (int run = 0; run < 40; run++) {
        MaterialState x = {0};

        PetscCall(MaterialSolve(&spring, 4.0 / ((run % 2 ? 8 : 1) * (80 + 3 * floor(run / 2.0))), 4, options[i], &x));
        errors[run % 2] += hypot(x.u - exact.u, x.q[0] - exact.q[0]) / 20;
      }
      PetscCall(Report(Format("yielding, order %d %s: errors %.1e and %.1e, order %.2f", order, options[i], errors[0], errors[1], log2(errors[0] / errors[1]) / 3)));
      ExpectBelow(1.6, log2(errors[0] / errors[1]) / 3);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AdaptiveYielding(void)
{
  const char *const options[] = {"-ts_dssi_s 4", "-ts_dssi_s 2", "-ts_dssi_s 5 " STIFF, "-ts_dssi_s 8", "-ts_dssi_s 3 -ts_dssi_rho 0 " STIFF, "-ts_dssi_s 6 -ts_dssi_nodes nonlinear", "-ts_dssi_s 16"};
  uint64_t          seed      = 20;
  PetscInt          problems  = 6;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-problems", &problems, NULL));
  for (int i = 0; i < problems; i++) {
    Material      spring = PlasticSpring(i % 3 ? 2 : 1);
    MaterialState exact, x = {0};

    spring.problem.p[0] = LogUniform(&seed, 0.5, 10);
    spring.problem.p[1] = LogUniform(&seed, 1.1, 3);
    spring.problem.p[2] = LogUniform(&seed, 1, 8);
    exact               = ExplicitSolution(&spring, 8);
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(options); k++) {
      const double tolerance = LogUniform(&seed, k == 1 ? 1e-5 : 1e-8, 1e-3), scale = tolerance * (1 + fabs(exact.u));

      PetscCall(MaterialSolve(&spring, 0.5, 8, Format("%s " ADAPTIVE, options[k], tolerance, tolerance), &x));
      PetscCall(Report(Format("adaptive, order %d %s at %.0e: %.1f and %.1f tolerances in %d steps", spring.problem.order, options[k], tolerance, fabs(x.u - exact.u) / scale, fabs(x.q[0] - exact.q[0]) / scale, (int)x.steps)));
      ExpectBelow(fmax(fabs(x.u - exact.u), fabs(x.q[0] - exact.q[0])), 100 * scale);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u stays at 1 while the stress relaxes, in units far from those of u */
static Number Relaxation(const Material *material, Number u, const double old[], double dt, Number q[])
{
  q[0] = 2 * old[0] / (sqrt(1 + 4e-8 * dt * old[0]) + 1);
  q[1] = 0;
  return u;
}

static double UnitLoad(const Material *material, double t)
{
  return 1;
}

/* The stress follows q' = -1e-8 q^2, and only its own error can hold the steps back. */
static PetscErrorCode AdaptiveRelaxation(void)
{
  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(schemes); i++)
    for (int k = 0; k < (schemes[i].order == 1 ? 1 : 2); k++) {
      const double  tolerance = k ? 1e-6 : 1e-3;
      Material      sample    = {.problem = {.order = 2, .start = {.u = {1}}}, .step = Relaxation, .load = UnitLoad, .mass = 1, .start = {1e8}};
      MaterialState x         = {0};

      PetscCall(MaterialSolve(&sample, 1, 9, Format("%s " ADAPTIVE, schemes[i].options, tolerance, tolerance), &x));
      PetscCall(Report(Format("relaxation, %s at %.0e: %.2f tolerances in %d steps", schemes[i].options, tolerance, fabs(x.q[0] / 1e7 - 1) / tolerance, (int)x.steps)));
      ExpectBelow(fabs(x.q[0] / 1e7 - 1), 100 * tolerance);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FailAtEnd(TSAdapt adapt, TS ts, PetscReal t, Vec U, PetscBool *accept)
{
  *accept = (PetscBool)(t < 1.0199);
  return PETSC_SUCCESS;
}

/* While the spring yields, a step that is undone or fails leaves Q as it was; and an edit of Q counts. */
static PetscErrorCode Interruptions(void)
{
  PetscFunctionBeginUser;
  for (int stiff = 0; stiff < 2; stiff++) {
    const char *const options = stiff ? STIFF " -ts_error_if_step_fails 0" : "-ts_error_if_step_fails 0";
    Material          spring = PlasticSpring(2), other = spring;
    MaterialState     plain = {0}, before = {0}, x = {0};
    TSAdapt           adapt;
    PetscReal         dt;
    Vec               Q;

    spring.sequential = (PetscBool)stiff;
    PetscCall(MaterialSolve(&spring, 0.02, 1, options, &plain));
    PetscCall(MaterialCreate(&spring, 0.02, 10, options));
    for (int n = 0; n < 50; n++) {
      PetscCall(MaterialGetState(&spring, &before));
      PetscCall(TSStep(spring.ts));
      PetscCall(TSRollBack(spring.ts));
      PetscCall(MaterialGetState(&spring, &x));
      ExpectEqual(MaterialDistance(&x, &before), 0);
      PetscCall(TSStep(spring.ts));
    }
    PetscCall(MaterialGetState(&spring, &before));
    ExpectBelow(0.1, before.q[1]);
    ExpectBelow(MaterialDistance(&before, &plain), 1e-4);
    PetscCall(TSDSSIGetInternalVariables(spring.ts, &Q, &dt));
    Expect(Q == spring.Q && dt == 0, "Between steps the callbacks should see Q itself");

    PetscCall(TSGetAdapt(spring.ts, &adapt));
    PetscCall(TSAdaptSetCheckStage(adapt, FailAtEnd));
    PetscCall(TSSetMaxStepRejections(spring.ts, 0));
    PetscCall(TSStep(spring.ts));
    PetscCall(MaterialGetState(&spring, &x));
    ExpectEqual(MaterialDistance(&x, &before), 0);
    PetscCall(MaterialDestroy(&spring));

    /* From the edit on, it is the run that starts there */
    PetscCall(MaterialCreate(&spring, 0.02, 1, options));
    PetscCall(TSSolve(spring.ts, NULL));
    PetscCall(VecScale(spring.Q, 0.9));
    PetscCall(TSSetMaxTime(spring.ts, 1.02));
    PetscCall(TSSetTimeStep(spring.ts, 0.02));
    PetscCall(TSSolve(spring.ts, NULL));
    PetscCall(MaterialGetState(&spring, &x));
    PetscCall(MaterialDestroy(&spring));
    other.problem.start = (State){.u = {plain.u}, .v = {plain.v}};
    for (int k = 0; k < MAX_INTERNAL; k++) other.start[k] = 0.9 * plain.q[k];
    PetscCall(MaterialSolve(&other, 0.02, 1.02, Format("%s -ts_init_time 1", options), &plain));
    ExpectBelow(MaterialDistance(&x, &plain), 1e-6);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Crossing(TS ts, PetscReal t, Vec U, DSSIEventValue values[], void *ctx)
{
  double u = 0;

  PetscFunctionBeginUser;
  PetscCall(Read(U, 1, &u));
  values[0] = u - 0.05;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Locating an event takes steps back. With a rate that does not depend on u, any that stayed in Q would show. */
static Number Clock(const Material *material, Number u, const double old[], double dt, Number q[])
{
  const Number force = Plastic(material, u, old, dt, q);

  q[1] = old[1] + dt;
  return force;
}

static PetscErrorCode Events(void)
{
  Material      spring = PlasticSpring(2);
  MaterialState x      = {0};

  PetscFunctionBeginUser;
  spring.step = Clock;
  for (int k = 0; k < 3; k++) {
    PetscCall(MaterialCreate(&spring, 0.05, 4, k == 1 ? STIFF : k ? "-ts_adapt_type basic" : ""));
    PetscCall(TSSetEventHandler(spring.ts, 1, (PetscInt[]){0}, (PetscBool[]){PETSC_FALSE}, Crossing, NULL, NULL));
    PetscCall(TSSolve(spring.ts, NULL));
    PetscCall(MaterialGetState(&spring, &x));
    ExpectBelow(4 * x.steps + 20, spring.updates);
    ExpectBelow(fabs(x.q[1] - 4), 1e-10);
    PetscCall(MaterialDestroy(&spring));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(PETSC_HAVE_HDF5)
static PetscErrorCode Restarts(void)
{
  const char *const options[] = {"", STIFF, "-ts_adapt_type basic", (STIFF " -ts_dssi_s 5 -ts_adapt_type basic"), "-ts_dssi_s 16"};
  Material          spring    = PlasticSpring(2);
  Problem           elastic   = Duffing();
  MaterialState     whole = {0}, x = {0};
  Result            result;
  TS                ts;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(options); i++) {
    spring.sequential = (PetscBool)(i % 2);
    PetscCall(MaterialSolve(&spring, 0.02, 2, Format("%s -ts_dssi_checkpoint q.h5 -ts_dssi_checkpoint_interval 100000", options[i]), &whole));
    for (int stop = 1; stop < 60; stop += 13) {
      PetscCall(MaterialSolve(&spring, 0.02, 2, Format("%s -ts_dssi_checkpoint q.h5 -ts_dssi_checkpoint_interval %d -ts_max_steps %d", options[i], stop, stop), &x));
      PetscCall(MaterialSolve(&spring, 0.02, 2, Format("%s -ts_dssi_restart q.h5", options[i]), &x));
      ExpectEqual(x.steps, whole.steps);
      ExpectBelow(MaterialDistance(&x, &whole), 1e-13);
    }
  }
  PetscCall(ProblemCreate(&elastic, 0.02, 2, "-ts_dssi_restart q.h5", &ts));
  ExpectError(TSSolve(ts, NULL), "holds internal variables");
  PetscCall(ProblemDestroy(&ts));
  PetscCall(ProblemSolve(&elastic, 0.02, 0.04, "-ts_dssi_checkpoint q.h5", &result));
  PetscCall(MaterialCreate(&spring, 0.02, 2, "-ts_dssi_restart q.h5"));
  ExpectError(TSSolve(spring.ts, NULL), "holds no internal variables");
  PetscCall(MaterialDestroy(&spring));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
static PetscErrorCode Restarts(void)
{
  return PETSC_SUCCESS;
}
#endif

/* Damage grows at the rate u^2 while u > 0.5, up to 1. The stiffness has a square root, which is undefined beyond 0 and 1; p[3] says whether they are clipped. */
static Number Damage(const Material *material, Number u, const double old[], double dt, Number q[])
{
  const PetscBool clips = (PetscBool)(material->problem.p[3] != 0);

  q[0] = (clips ? PetscClipInterval(old[0], 0, 1) : old[0]) + (creal(u) > 0.5 ? 4 * dt * (u - 0.5) : 0);
  if (creal(q[0]) > 1) q[0] = 1;
  q[1] = 0;
  return (creal(q[0]) < 0 ? NAN : 2 - q[0]) * u;
}

static PetscErrorCode AdmissibleStates(void)
{
  Material      bar   = {.problem = {.order = 2, .p = {0, 1.5, 1, 1}}, .step = Damage, .load = CyclicLoad, .mass = 1, .damping = 0.1};
  MaterialState exact = ExplicitSolution(&bar, 4), x = {0};

  PetscFunctionBeginUser;
  ExpectEqual(exact.q[0], 1);
  for (int stiff = 0; stiff < 2; stiff++) {
    PetscCall(MaterialCreate(&bar, 0.02, 10, stiff ? STIFF : ""));
    for (int n = 0; n < 200; n++) {
      PetscCall(TSStep(bar.ts));
      PetscCall(MaterialGetState(&bar, &x));
      ExpectBelow(fabs(x.q[0] - 0.5), stiff ? 0.5 : 0.55);
    }
    ExpectBelow(fabs(x.u - exact.u), 2e-3);
    ExpectBelow(fabs(x.q[0] - 1), 1e-12);
    PetscCall(MaterialDestroy(&bar));
  }
  /* A debugging PETSc stops at the first NaN */
  if (PetscDefined(USE_DEBUG)) PetscFunctionReturn(PETSC_SUCCESS);
  bar.problem.p[3] = 0;
  PetscCall(MaterialCreate(&bar, 0.05, 4, ""));
  ExpectError(TSSolve(bar.ts, NULL), "clip them in the material routine");
  PetscCall(MaterialGetState(&bar, &x));
  ExpectBelow(fabs(x.q[0]), 0.01);
  PetscCall(MaterialDestroy(&bar));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refusals(void)
{
  Material spring = PlasticSpring(2);
  Vec      U, lambda;
  Mat      S;

  PetscFunctionBeginUser;
  /* An error leaks what PETSc had allocated */
  PetscCall(PetscOptionsClearValue(NULL, "-malloc_dump"));
  PetscCall(MaterialCreate(&spring, 0.1, 0.5, "-ts_save_trajectory -ts_trajectory_type memory -ts_trajectory_solution_only 0"));
  PetscCall(TSSolve(spring.ts, NULL));
  PetscCall(TSGetSolution(spring.ts, &U));
  PetscCall(VecDuplicate(U, &lambda));
  PetscCall(TSSetCostGradients(spring.ts, 1, &lambda, NULL));
  ExpectError(TSAdjointSolve(spring.ts), "no gradients through internal variables");
  ExpectError(TSDSSISetInternalVariables(spring.ts, spring.Q, NULL, NULL), "need a function");
  ExpectError(TSDSSISetInternalVariables(spring.ts, U, MaterialUpdate, NULL), "vector of their own");
  PetscCall(TSDSSISetInternalVariables(spring.ts, NULL, NULL, NULL));
  ExpectError(TSDSSIGetInternalVariables(spring.ts, NULL, NULL), "has no internal variables");
  PetscCall(MaterialDestroy(&spring));
  PetscCall(VecDestroy(&lambda));

  PetscCall(MaterialCreate(&spring, 0.1, 0.5, ""));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, 1, PETSC_DECIDE, PETSC_DETERMINE, 1, NULL, &S));
  PetscCall(TSForwardSetSensitivities(spring.ts, 1, S));
  ExpectError(TSSolve(spring.ts, NULL), "no gradients through internal variables");
  PetscCall(MatDestroy(&S));
  PetscCall(MaterialDestroy(&spring));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(SmoothOrders, OneUpdateASubStep, YieldingOrders, AdaptiveYielding, AdaptiveRelaxation, Interruptions, Events, Restarts, AdmissibleStates, Refusals)

/*TEST
  1:
  2 optimised:
TEST*/
