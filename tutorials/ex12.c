static char help[] = "An elastoplastic solid: M u'' + f_int(u, q) = f(t), with von Mises' yield condition and linear hardening.\n\
A pulse of force stretches a steel bar beyond its yield stress, or loads any Gmsh mesh: -mesh FILE -clamped SETS -loaded SETS.\n\
  -yield, -hardening           the initial yield stress, and its slope over the plastic strain\n\
  -ts_dssi_checkpoint c.h5     saves the run with its plastic strain; -ts_dssi_restart c.h5 goes on, on any number of ranks\n\
These options fail the run if a relative error exceeds their value:\n\
  -energy_tol  the energy balance\n\
  -set_tol     the permanent elongation against that of a slow, uniaxial pull; needs the generated bar and a force along z\n\n";

/*
  ReturnMap() is the material routine of any Newmark code. Such a code passes it the state of the last step, and stores the result after each step.
  Here dssi chooses the old state, through TSDSSIGetInternalVariables(), and has Update() store the result.
*/
#include "common/balance.h"

/* The internal variables of a quadrature point */
typedef struct {
  PetscScalar strain[3][3], accumulated; /* both plastic */
} State;

typedef struct {
  Solid        solid;
  PetscReal    yield, hardening;
  Vec          Q;
  const State *old; /* of each point, during an integration */
  State       *result;
} Body;

typedef struct {
  State     state;
  PetscReal stress[3][3], energy;
  PetscReal normal[3][3], shear, softening; /* the tangent is that of an elastic solid with this shear modulus, less softening (normal x normal) */
} Response;

/* One backward Euler step, by a radial return. The material has no time scale, so the length of that step does not enter. */
static Response ReturnMap(const Body *body, const PetscReal H[3][3], const State *old)
{
  const PetscReal mu = body->solid.mu, bulk = body->solid.lambda + 2 * mu / 3, volume = H[0][0] + H[1][1] + H[2][2];
  Response        r     = {.state = *old, .shear = mu};
  PetscReal       trial = 0, flow, accumulated; /* von Mises' stress if there were no flow */

  for (PetscInt i = 0; i < 3; i++) {
    for (PetscInt j = 0; j < 3; j++) r.normal[i][j] = mu * (H[i][j] + H[j][i] - (i == j ? 2 * volume / 3 : 0) - 2 * PetscRealPart(old->strain[i][j]));
    trial += 1.5 * Dot(r.normal[i], r.normal[i]);
  }
  trial = PetscMax(PetscSqrtReal(trial), PETSC_SMALL * body->yield);
  flow  = PetscMax(0, trial - body->yield - body->hardening * PetscRealPart(old->accumulated)) / (3 * mu + body->hardening);
  r.shear *= 1 - 3 * mu * flow / trial;
  if (flow > 0) r.softening = 9 * mu * mu * (1 / (3 * mu + body->hardening) - flow / trial);
  for (PetscInt i = 0; i < 3; i++) {
    for (PetscInt j = 0; j < 3; j++) {
      r.stress[i][j] = r.shear / mu * r.normal[i][j] + (i == j ? bulk * volume : 0);
      r.normal[i][j] /= trial;
      r.state.strain[i][j] += 1.5 * flow * r.normal[i][j];
    }
  }
  accumulated         = PetscRealPart(old->accumulated) + flow;
  r.state.accumulated = accumulated;
  r.energy            = bulk * volume * volume / 2 + PetscSqr(r.shear / mu * trial) / (6 * mu) + (body->yield + body->hardening * accumulated / 2) * accumulated;
  return r;
}

static void ForceKernel(const Point *p, const void *ctx, PetscScalar element[])
{
  const Body    *body = (const Body *)ctx;
  const Response r    = ReturnMap(body, p->H, &body->old[p->index]);

  for (PetscInt a = 0; a < p->Nb; a++) {
    for (PetscInt i = 0; i < 3; i++) element[3 * a + i] += Dot(r.stress[i], p->dN[a]) * p->dV;
  }
}

static void TangentKernel(const Point *p, const void *ctx, PetscScalar element[])
{
  const Body    *body   = (const Body *)ctx;
  const Response r      = ReturnMap(body, p->H, &body->old[p->index]);
  const Solid    secant = {.mu = r.shear, .lambda = body->solid.lambda + 2 * (body->solid.mu - r.shear) / 3};
  const PetscInt n      = 3 * p->Nb;
  PetscReal      along[3 * MAX_NODES];

  AddStiffness(p, &secant, secant.mu, p->dN, element);
  for (PetscInt k = 0; k < n; k++) along[k] = Dot(r.normal[k % 3], p->dN[k / 3]);
  for (PetscInt k = 0; k < n; k++) {
    for (PetscInt l = 0; l < n; l++) element[k * n + l] -= r.softening * along[k] * along[l] * p->dV;
  }
}

static void StateKernel(const Point *p, const void *ctx, PetscScalar element[])
{
  const Body *body = (const Body *)ctx;

  body->result[p->index] = ReturnMap(body, p->H, &body->old[p->index]).state;
}

/* What is stored, and what has been dissipated */
static void EnergyKernel(const Point *p, const void *ctx, PetscScalar element[])
{
  const Body *body = (const Body *)ctx;

  element[0] += ReturnMap(body, p->H, &body->old[p->index]).energy * p->dV;
}

/* FEMIntegrate(), with the material starting from Qold */
static PetscErrorCode Integrate(Body *body, Vec U, Vec Qold, Kernel *kernel, Mat A, Vec F, PetscReal *sum)
{
  const PetscScalar *old;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(Qold, &old));
  body->old = (const State *)old;
  PetscCall(FEMIntegrate(&body->solid.fem, U, kernel, body, A, F, sum));
  PetscCall(VecRestoreArrayRead(Qold, &old));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual(TS ts, PetscReal t, Vec U, Vec V, Vec A, Vec F, void *ctx)
{
  Body        *body  = (Body *)ctx;
  const Solid *solid = &body->solid;
  Vec          Qold;

  PetscFunctionBeginUser;
  PetscCall(TSDSSIGetInternalVariables(ts, &Qold, NULL));
  PetscCall(Integrate(body, U, Qold, ForceKernel, NULL, F, NULL));
  PetscCall(VecISSet(F, solid->fem.clamped, 0));
  PetscCall(MatMultAdd(solid->M, A, F, F));
  PetscCall(VecAXPY(F, -Pulse(solid, t, NULL), solid->load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(TS ts, PetscReal t, Vec U, Vec V, Vec A, PetscReal shiftV, PetscReal shiftA, Mat J, Mat P, void *ctx)
{
  Body *body = (Body *)ctx;
  Vec   Qold;

  PetscFunctionBeginUser;
  PetscCall(TSDSSIGetInternalVariables(ts, &Qold, NULL));
  PetscCall(Integrate(body, U, Qold, TangentKernel, P, NULL, NULL));
  PetscCall(MatZeroRowsColumnsIS(P, body->solid.fem.clamped, 0, NULL, NULL));
  PetscCall(MatAXPY(P, shiftA, body->solid.M, SAME_NONZERO_PATTERN));
  PetscCall(AssembleOperator(J, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update(TS ts, PetscReal t, PetscReal dt, Vec U, Vec V, Vec Qold, Vec Qnew, void *ctx)
{
  Body        *body = (Body *)ctx;
  PetscScalar *result;

  PetscFunctionBeginUser;
  PetscCall(VecGetArray(Qnew, &result));
  body->result = (State *)result;
  PetscCall(Integrate(body, U, Qold, StateKernel, NULL, NULL, NULL));
  PetscCall(VecRestoreArray(Qnew, &result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between steps, Q itself is the state. */
static PetscErrorCode Energy(void *ctx, Vec U, PetscReal *energy)
{
  return Integrate((Body *)ctx, U, ((Body *)ctx)->Q, EnergyKernel, NULL, NULL, energy);
}

static PetscErrorCode Power(void *ctx, PetscReal t, Vec V, PetscReal *power)
{
  const Solid *solid = &((const Body *)ctx)->solid;

  PetscFunctionBeginUser;
  PetscCall(VecDotRealPart(V, solid->load, power));
  *power *= Pulse(solid, t, NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Any vector would do for Q. One with a DM that ties it to the cells lets a checkpoint restart on another number of ranks. */
static PetscErrorCode CreateStates(const FEM *fem, Vec *Q)
{
  PetscSection section;
  DM           cells;

  PetscFunctionBeginUser;
  PetscCall(DMClone(fem->dm, &cells));
  PetscCall(DMSetUseNatural(cells, PETSC_FALSE));
  PetscCall(PetscSectionCreate(PetscObjectComm((PetscObject)cells), &section));
  PetscCall(PetscSectionSetChart(section, 0, fem->cells));
  for (PetscInt c = 0; c < fem->cells; c++) PetscCall(PetscSectionSetDof(section, c, fem->Nq * (PetscInt)(sizeof(State) / sizeof(PetscScalar))));
  PetscCall(PetscSectionSetUp(section));
  PetscCall(DMSetLocalSection(cells, section));
  PetscCall(DMCreateGlobalVector(cells, Q));
  PetscCall(PetscSectionDestroy(&section));
  PetscCall(DMDestroy(&cells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A uniaxial stress leaves the plastic strain (stress - yield) / hardening. The clamped end hinders that over about a width of the bar. */
static PetscErrorCode ReportSet(MPI_Comm comm, const Mesh *mesh, const Body *body, const Balance *balance)
{
  const PetscReal *force = body->solid.force;
  const PetscReal  set   = (force[2] / (mesh->size[0] * mesh->size[1]) - body->yield) / body->hardening * mesh->size[2];
  PetscReal        error = -1;

  PetscFunctionBeginUser;
  if (mesh->column && force[0] == 0 && force[1] == 0 && set > 0 && balance->t0 >= body->solid.pulse) {
    PetscCall(PetscPrintf(comm, "Permanent elongation: %.4e, for a uniaxial stress %.4e\n", (double)balance->probe[2], (double)set));
    error = PetscAbsReal(balance->probe[2] / set - 1);
  }
  PetscCall(ReportError(comm, "Elongation", error, "-set_tol"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Mesh     mesh    = {.size = {0.02, 0.02, 1}, .cells = {1, 1, 10}, .degree = 2};
  Body     body    = {.solid = {.young = 210e9, .poisson = 0.3, .density = 7850, .force = {0, 0, 160e3}, .pulse = 0.1}, .yield = 250e6, .hardening = 20e9};
  Balance  balance = {.solid = &body.solid, .ctx = &body, .strainEnergy = Energy, .power = Power};
  MPI_Comm comm;
  TS       ts;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  comm = PETSC_COMM_WORLD;
  PetscOptionsBegin(comm, NULL, "Plasticity options", NULL);
  PetscCall(PetscOptionsReal("-yield", "Initial yield stress", NULL, body.yield, &body.yield, NULL));
  PetscCall(PetscOptionsReal("-hardening", "Slope of the yield stress over the plastic strain", NULL, body.hardening, &body.hardening, NULL));
  PetscOptionsEnd();
  PetscCheck(body.yield > 0 && body.hardening > 0, comm, PETSC_ERR_USER_INPUT, "-yield and -hardening must be positive");
  PetscCall(SolidCreate(comm, &mesh, &body.solid, &ts));
  PetscCall(SolidClamp(&body.solid));
  PetscCall(CreateStates(&body.solid.fem, &body.Q));

  PetscCall(TSSetI2Function(ts, NULL, Residual, &body));
  PetscCall(TSSetI2Jacobian(ts, body.solid.J, body.solid.J, Jacobian, &body));
  PetscCall(TSDSSISetInternalVariables(ts, body.Q, Update, &body));
  PetscCall(TSDSSISetSubSteps(ts, 2));
  PetscCall(TSSetTimeStep(ts, body.solid.pulse / 100));
  PetscCall(TSSetMaxTime(ts, 1.2 * body.solid.pulse));
  PetscCall(TSMonitorSet(ts, BalanceMonitor, &balance, NULL));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(DMDestroy(&mesh.whole));
  PetscCall(TSSolve(ts, NULL));

  PetscCall(BalanceFinish(&balance, ts));
  PetscCall(ReportSet(comm, &mesh, &body, &balance));
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&body.Q));
  PetscCall(SolidDestroy(&body.solid));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST
  2 optimised: -energy_tol 1e-3 -set_tol 2e-2
  3: -cells 1,1,2 -degree 1 -ts_dt 5e-3 -energy_tol 5e-2
TEST*/
