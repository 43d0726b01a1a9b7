/*
  The sub-steps have stage order 1, so they do not lie on one smooth curve in time. Each K is instead a series in the
  step size whose terms have coefficients A^k c^m / m!. Weights that match those terms, in the least-squares sense,
  give predictors and differences of high order for any tableau.
*/
#include "dssiweights.h"

#define MAX_N     (2 * DSSI_MAX_S)
#define MAX_ORDER 7
#define MAX_TERMS (2 + MAX_ORDER * (MAX_ORDER + 1) / 2)

typedef struct {
  PetscInt  count;
  PetscInt  order[MAX_TERMS];
  PetscReal value[MAX_TERMS][MAX_N];
} Terms;

static void Multiply(PetscInt n, const PetscReal A[], const PetscReal x[], PetscReal y[])
{
  for (PetscInt i = 0; i < n; i++) {
    y[i] = 0;
    for (PetscInt j = 0; j < n; j++) y[i] += A[i * n + j] * x[j];
  }
}

static PetscReal Dot(PetscInt n, const PetscReal x[], const PetscReal y[])
{
  PetscReal sum = 0;

  for (PetscInt i = 0; i < n; i++) sum += x[i] * y[i];
  return sum;
}

/* The terms of a linear forced problem up to an order, and the first one that only a nonlinear problem has */
static void ListTerms(PetscInt n, const PetscReal A[], const PetscReal c[], PetscInt maxorder, Terms *terms)
{
  PetscReal power[MAX_N];
  PetscInt  count = 1;

  terms->order[0] = 0;
  for (PetscInt i = 0; i < n; i++) terms->value[0][i] = power[i] = 1;
  for (PetscInt m = 1; m <= maxorder; m++) {
    for (PetscInt i = 0; i < n; i++) terms->value[count][i] = power[i] *= c[i] / m;
    terms->order[count++] = m;
    for (PetscInt order = m + 1; order <= maxorder; order++, count++) {
      Multiply(n, A, terms->value[count - 1], terms->value[count]);
      terms->order[count] = order;
    }
  }
  if (maxorder >= 3) {
    for (PetscInt i = 0; i < n; i++) terms->value[count][i] = c[i] * terms->value[2][i];
    terms->order[count++] = 3;
  }
  terms->count = count;
}

/* Minimises the sum of (theta^order (value . w - target))^2 + (damping w)^2 over the n entries from first on, by Gram-Schmidt */
static void Fit(const Terms *terms, const PetscReal target[], PetscInt first, PetscInt n, PetscReal theta, PetscReal damping, PetscReal w[])
{
  const PetscInt m                               = terms->count + n;
  PetscReal      Q[MAX_N + 1][MAX_TERMS + MAX_N] = {{0}}, R[MAX_N][MAX_N + 1] = {{0}};

  for (PetscInt i = 0; i < terms->count; i++) {
    const PetscReal weight = PetscPowRealInt(theta, terms->order[i]);

    for (PetscInt j = 0; j < n; j++) Q[j][i] = weight * terms->value[i][first + j];
    Q[n][i] = weight * target[i];
  }
  for (PetscInt j = 0; j < n; j++) Q[j][terms->count + j] = damping;
  for (PetscInt j = 0; j < n; j++) {
    const PetscReal square = Dot(m, Q[j], Q[j]);

    for (PetscInt k = j + 1; k <= n; k++) {
      R[j][k] = Dot(m, Q[j], Q[k]) / square;
      for (PetscInt i = 0; i < m; i++) Q[k][i] -= R[j][k] * Q[j][i];
    }
  }
  for (PetscInt j = n - 1; j >= 0; j--) w[first + j] = R[j][n] - Dot(n - 1 - j, &R[j][j + 1], &w[first + j + 1]);
}

/* weights . A^{-1} c^power: what a combination of the K becomes on a stiff unknown driven as t^power */
static PetscReal StiffLimit(const DSSIScheme *scheme, const PetscReal weights[], PetscInt power)
{
  PetscReal x[DSSI_MAX_S];

  for (PetscInt i = 0; i < scheme->s; i++) x[i] = (PetscPowRealInt(scheme->c[i], power) - Dot(i, &scheme->A[i * scheme->s], x)) / scheme->c[0];
  return Dot(scheme->s, weights, x);
}

static void FitDifference(const DSSIScheme *scheme, DSSIWeights *w)
{
  const PetscInt s                 = scheme->s;
  PetscReal      target[MAX_TERMS] = {0}, scale = 0, sum = 0;
  Terms          terms;

  /* Order q needs 1, 2 or 4 terms to cancel, and one weight more */
  w->q = PetscMin(3, (s + 1) / 2);
  if (s == 1) {
    w->stiffgain = w->stifferror = 1;
    w->rough[0][0]               = scheme->c[0] * scheme->c[0];
    return;
  }
  ListTerms(s, scheme->A, scheme->c, w->q, &terms);
  for (PetscInt i = 0; i < terms.count; i++) {
    target[i] = terms.order[i] == w->q;
    /* For Fit(): the lower terms must vanish, those of order q need only be near 1 */
    terms.order[i] = terms.order[i] == w->q;
  }
  Fit(&terms, target, 0, s, 1e-7, 1e-7 * 1e-3, w->e);
  /* Term q is the unforced one. Others set the scale if it comes out small. */
  for (PetscInt i = 0; i < terms.count; i++) scale = PetscMax(scale, (i == w->q ? 1 : 0.2) * PetscAbsReal(Dot(s, w->e, terms.value[i])));
  for (PetscInt j = 0; j < s; j++) sum += PetscAbsReal(w->e[j] /= scale);

  w->stiffgain  = PetscMax(PetscAbsReal(StiffLimit(scheme, w->e, 0)), 0.1 * sum);
  w->stifferror = PetscMax(PetscAbsReal(scheme->Rinf) / w->stiffgain, PetscAbsReal(StiffLimit(scheme, scheme->b, 2) - 1) / PetscMax(PetscAbsReal(StiffLimit(scheme, w->e, 2)), 0.01 * sum));
  for (PetscInt i = 0; i < s; i++)
    for (PetscInt j = 0; j < s; j++) {
      w->rough[0][j] += w->e[i] * scheme->A[i * s + j] / w->stiffgain;
      if (w->q > 1) w->rough[1][j] += w->e[i] * w->A2[i * s + j] / sum;
    }
}

PetscErrorCode DSSIWeightsSetUp(const DSSIScheme *scheme, DSSIWeights *w)
{
  const PetscInt s = scheme->s;

  PetscFunctionBegin;
  PetscCall(PetscMemzero(w, sizeof(*w)));
  for (PetscInt i = 0; i < s; i++) {
    w->bsum += PetscAbsReal(scheme->b[i]);
    for (PetscInt j = 0; j < s; j++) {
      w->bA[j] += scheme->b[i] * scheme->A[i * s + j];
      for (PetscInt k = 0; k < s; k++) w->A2[i * s + j] += scheme->A[i * s + k] * scheme->A[k * s + j];
    }
  }
  FitDifference(scheme, w);
  w->ratio = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ratio is the previous step over this one, or 0 without one; theta is the step times the frequency of the solution */
PetscErrorCode DSSIWeightsFitPredictor(const DSSIScheme *scheme, PetscReal ratio, PetscReal theta, DSSIWeights *w)
{
  const PetscInt s = scheme->s, n = 2 * s, first = ratio > 0 ? 0 : s;
  PetscReal      A[MAX_N * MAX_N] = {0}, c[MAX_N] = {0}, target[MAX_TERMS];
  Terms          terms;

  PetscFunctionBegin;
  /* Both steps as one tableau that starts where they meet */
  for (PetscInt i = 0; i < s; i++) {
    c[i]     = ratio * (scheme->c[i] - 1);
    c[s + i] = scheme->c[i];
    for (PetscInt j = 0; j < s; j++) {
      A[i * n + j]           = ratio * (scheme->A[i * s + j] - scheme->b[j]);
      A[(s + i) * n + s + j] = scheme->A[i * s + j];
    }
  }
  ListTerms(n, A, c, MAX_ORDER, &terms);
  PetscCall(PetscMemzero(w->predictor, sizeof(w->predictor)));
  for (PetscInt j = 0; j < s; j++) {
    for (PetscInt i = 0; i < terms.count; i++) target[i] = terms.value[i][s + j];
    /* The damping keeps the weights from amplifying solver error and stiff modes */
    Fit(&terms, target, first, s + j - first, theta, 1e-7 + 1e-3 * PetscPowRealInt(theta, 4), w->predictor[j]);
  }
  w->ratio = ratio;
  w->theta = theta;
  PetscFunctionReturn(PETSC_SUCCESS);
}
