static char help[] = "The balanced and nonlinear nodes keep their promises, for seeded random radii and first nodes.\n\
  -samples  the number of radii for each s and family\n\
  -report   prints the worst figures met\n\n";

#include <time.h>
#include "../common/schemes.h"

typedef struct {
  double coefficient, margin, Kv;
} Figures;

/* Butcher's conditions, tree by tree, up to order 5 */
static double TreeDefect(const Tableau *T, int order)
{
  const Column c = Power(T, 1), c2 = Power(T, 2), c3 = Power(T, 3), Ac = Apply(T, c), Ac2 = Apply(T, c2), AAc = Apply(T, Ac), cAc = Times(c, Ac);
  const struct {
    int    order, density;
    Column weight;
  } trees[] = {
    {1, 1, Power(T, 0)},
    {2, 2, c},
    {3, 3, c2},
    {3, 6, Ac},
    {4, 4, c3},
    {4, 8, cAc},
    {4, 12, Ac2},
    {4, 24, AAc},
    {5, 5, Power(T, 4)},
    {5, 10, Times(c2, Ac)},
    {5, 15, Times(c, Ac2)},
    {5, 30, Times(c, AAc)},
    {5, 20, Times(Ac, Ac)},
    {5, 20, Apply(T, c3)},
    {5, 40, Apply(T, cAc)},
    {5, 60, Apply(T, Ac2)},
    {5, 120, Apply(T, AAc)},
  };
  double defect = 0;

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(trees); i++) {
    if (trees[i].order <= order) defect += fabs(Weigh(T, trees[i].weight) - 1.0 / trees[i].density);
  }
  return defect;
}

/* Of the row sums, and of b' A^k c^m = m! / (k + m + 1)! for k + m < s */
static double LinearDefect(const Tableau *T)
{
  double defect = Distance(T->s, Apply(T, Power(T, 0)).x, T->c);

  for (int m = 0; m < T->s; m++) {
    Column x = Power(T, m);

    for (int k = 0; k + m < T->s; k++, x = Apply(T, x)) defect += fabs(Weigh(T, x) - tgamma(m + 1) / tgamma(k + m + 2));
  }
  return defect;
}

static Figures Measure(const Tableau *T)
{
  const Column one = ApplyInverse(T, Power(T, 0)), square = ApplyInverse(T, Power(T, 2));
  const double Ku = (Weigh(T, square) - 1) / Weigh(T, one);
  Figures      f  = {.margin = 1, .Kv = fabs((Weigh(T, ApplyInverse(T, square)) - 2 - Ku * Weigh(T, ApplyInverse(T, one))) / Weigh(T, one))};

  for (int i = 0; i < T->s; i++) {
    f.margin      = fmin(f.margin, fmin(T->c[i], 1 - T->c[i]));
    f.coefficient = fmax(f.coefficient, fabs(T->b[i]));
    for (int j = 0; j < T->s; j++) f.coefficient = fmax(f.coefficient, fabs(T->A[i][j]));
  }
  return f;
}

/* What holds for every first node */
static PetscErrorCode CheckOrders(TS ts, TSDSSINodes family, Tableau *T)
{
  PetscInt linear, nonlinear;
  int      promised;

  PetscFunctionBeginUser;
  PetscCall(GetTableau(ts, T));
  promised = PetscMin(T->s, family == TS_DSSI_NODES_BALANCED ? 4 : 5);
  ExpectBelow(LinearDefect(T), 1e-11);
  ExpectBelow(TreeDefect(T, promised), 1e-11);
  for (int i = 0; i < T->s; i++) ExpectEqual(T->A[i][i], T->c[0]);
  PetscCall(TSDSSIGetOrder(ts, &linear, &nonlinear));
  Expect(linear >= T->s && nonlinear >= promised, "TSDSSIGetOrder() gives too low an order");
  if (nonlinear < 5) Expect(TreeDefect(T, (int)nonlinear + 1) > 1e-11, "TSDSSIGetOrder() misses an order");
  ExpectBelow(TreeDefect(T, (int)nonlinear), 1e-7);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SweepRadii(TS ts, int s, TSDSSINodes family, PetscInt samples, Figures *worst)
{
  const double round[] = {0, 0.1, 0.17, 0.2, 0.25, 0.3, 1.0 / 3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.9, 0.99, MaxRadius(s)};
  const int    nround  = (int)PETSC_STATIC_ARRAY_LENGTH(round);
  uint64_t     seed    = (uint64_t)s;

  PetscFunctionBeginUser;
  *worst = (Figures){.margin = 1};
  for (PetscInt i = 0; i < nround + samples; i++) {
    const double rho = i < nround ? round[i] : MaxRadius(s) * Uniform(&seed);
    Tableau      T;
    Figures      f;

    PetscCall(TSDSSISetRadius(ts, rho));
    PetscCall(CheckOrders(ts, family, &T));
    ExpectBelow(fabs(1 - Weigh(&T, ApplyInverse(&T, Power(&T, 0))) - RadiusSign(s) * rho), 1e-9);
    f                  = Measure(&T);
    worst->coefficient = fmax(worst->coefficient, f.coefficient);
    worst->margin      = fmin(worst->margin, f.margin);
    if (rho <= 0.8) worst->Kv = fmax(worst->Kv, f.Kv);
    /* Above 0.8, K_v may pass its bound only where the coefficients are near theirs, or where it diverges whatever the nodes. */
    if (family == TS_DSSI_NODES_BALANCED && s > 1 && rho < 0.99 && f.Kv > 1) Expect(s == 3 && f.coefficient > 8, "K_v is %g at s = %d, rho = %g, with room to spare", f.Kv, s, rho);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRadii(void)
{
  PetscInt  samples = 500;
  PetscBool report;
  TS        ts;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-samples", &samples, NULL));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-report", &report));
  PetscCall(SchemeCreate("", &ts));
  for (int family = TS_DSSI_NODES_BALANCED; family <= TS_DSSI_NODES_NONLINEAR; family++) {
    for (int k = 0; k < NSIZES; k++) {
      const clock_t start = clock();
      const int     s     = sizes[k];
      Figures       worst;
      double        seconds;

      PetscCall(TSDSSISetSubSteps(ts, s));
      PetscCall(TSDSSISetNodes(ts, (TSDSSINodes)family));
      PetscCall(SweepRadii(ts, s, (TSDSSINodes)family, samples, &worst));
      seconds = (double)(clock() - start) / CLOCKS_PER_SEC / (double)samples;
      if (report) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-9s s = %d: coefficient %.2f, margin %.3f, K_v %.3f for rho <= 0.8, %.3f ms each\n", TSDSSINodesTypes[family], s, worst.coefficient, worst.margin, worst.Kv, 1e3 * seconds));
      ExpectBelow(worst.coefficient, 10);
      /* One sub-step leaves no node to choose. */
      ExpectBelow(s > 1 ? 0.02 : 0, worst.margin);
      if (family == TS_DSSI_NODES_BALANCED && s > 1) ExpectBelow(worst.Kv, 0.3);
    }
  }
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Any A-stable first node, which takes in the negative radii and the phase and amplitude members */
static PetscErrorCode TestFirstNodes(void)
{
  static const struct {
    int    s;
    double lower, upper;
  } stable[]       = {{2, 0.25, 1}, {2, 1, 40}, {3, 0.33334, 1.06857}, {4, 0.39434, 1.28057}, {5, 0.24651, 0.3618}, {5, 0.42079, 0.47326}, {6, 0.28407, 0.5409}, {8, 0.21705, 0.26471}};
  uint64_t seed    = 1;
  PetscInt samples = 500;
  TS       ts;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-samples", &samples, NULL));
  PetscCall(SchemeCreate("", &ts));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(stable); k++) {
    for (PetscInt i = 0; i < samples; i++) {
      const double      gamma1 = stable[k].lower + (stable[k].upper - stable[k].lower) * Uniform(&seed);
      const TSDSSINodes family = i % 2 ? TS_DSSI_NODES_NONLINEAR : TS_DSSI_NODES_BALANCED;
      Tableau           T;

      PetscCall(TSDSSISetSubSteps(ts, stable[k].s));
      PetscCall(TSDSSISetGamma1(ts, gamma1));
      PetscCall(TSDSSISetNodes(ts, family));
      PetscCall(CheckOrders(ts, family, &T));
      ExpectEqual(T.c[0], gamma1);
      ExpectBelow(Measure(&T).coefficient, fmax(10, gamma1));
      /* Order 5 with s = 5 needs a node just past the step near gamma1 = 0.314. */
      if (T.s == 5 && family == TS_DSSI_NODES_NONLINEAR && fabs(gamma1 - 0.3145) < 0.003) ExpectBelow(-Measure(&T).margin, 0.1);
      else if (gamma1 < 1) Expect(Measure(&T).margin > 0, "A node is outside the step for s = %d, gamma1 = %g", T.s, gamma1);
    }
  }
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The nodes depend neither on the rank nor on what was chosen before. */
static PetscErrorCode TestDeterminism(void)
{
  Tableau T, root;
  TS      ts;

  PetscFunctionBeginUser;
  PetscCall(SchemeCreate("-ts_dssi_s 5 -ts_dssi_rho 0.1", &ts));
  PetscCall(ApplyOptions(ts, "-ts_dssi_s 8 -ts_dssi_rho 0.637 -ts_dssi_nodes nonlinear"));
  PetscCall(ExpectScheme(ts, "-ts_dssi_s 8 -ts_dssi_rho 0.637 -ts_dssi_nodes nonlinear"));
  PetscCall(GetTableau(ts, &T));
  root = T;
  PetscCallMPI(MPI_Bcast(root.c, MAX_S, MPI_DOUBLE, 0, PETSC_COMM_WORLD));
  ExpectEqual(Distance(MAX_S, T.c, root.c), 0);
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TestRadii, TestFirstNodes, TestDeterminism)

/*TEST
  1:
  2: -samples 20
TEST*/
