/*
  The first node, which is also the diagonal of A and alone fixes the stability function:
  R(z) = (q_0 + ... + q_s z^s) / (1 - gamma z)^s, where exp(z) (1 - gamma z)^s = sum q_k z^k.
*/
#include "schemeimpl.h"

/* Lets a value at the end of a range pass when it has been rounded to a PetscReal */
#define SLACK (16 * PETSC_MACHINE_EPSILON)

typedef DSSIWide (*Function)(PetscInt, DSSIWide);

/* q_k */
DSSIWide DSSISeriesCoefficient(PetscInt s, DSSIWide gamma, PetscInt k)
{
  DSSIWide term = 1, sum = 0;

  for (PetscInt i = 2; i <= k; i++) term /= i;
  for (PetscInt j = 0; j <= PetscMin(s, k); j++) {
    sum += term;
    term *= -gamma * (s - j) * (k - j) / (j + 1);
  }
  return sum;
}

DSSIWide DSSIStabilityAtInfinity(PetscInt s, DSSIWide gamma)
{
  DSSIWide value = DSSISeriesCoefficient(s, gamma, s);

  for (PetscInt j = 0; j < s; j++) value /= -gamma;
  return value;
}

/* R(infinity) with the sign that makes it fall from the smallest A-stable gamma, which is the paper's rho */
DSSIWide DSSIRadius(PetscInt s, DSSIWide gamma)
{
  return (s == 1 || s == 5 || s == 6 ? -1 : 1) * DSSIStabilityAtInfinity(s, gamma);
}

/* Where |R(iy)| <= 1 for all y. Returns the number of intervals. */
PetscInt DSSIStableIntervals(PetscInt s, DSSIInterval intervals[2])
{
  static const struct {
    PetscInt     s;
    DSSIInterval gamma;
  } stable[] = {
    {1, {0.5L, INFINITY}},
    {2, {0.25L, INFINITY}},
    {3, {1.0L / 3, 1.06857902130162880642L}},
    {4, {0.39433756729740644113L, 1.2805797612753054573L}},
    {5, {0.2465051931428202746L, 0.36180339887498948482L}},
    {5, {0.42078251276599330639L, 0.47326839125829532446L}},
    {6, {0.28406463801179829304L, 0.54090687807330810491L}},
    {8, {0.21704974309430309183L, 0.26471424658005968504L}},
  };
  PetscInt n = 0;

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(stable); i++) {
    if (stable[i].s == s) intervals[n++] = stable[i].gamma;
  }
  return n;
}

PetscBool DSSIIsAStable(PetscInt s, DSSIWide gamma)
{
  DSSIInterval   stable[2];
  const PetscInt n = DSSIStableIntervals(s, stable);

  for (PetscInt i = 0; i < n; i++) {
    if (gamma >= stable[i].lower - SLACK && gamma <= stable[i].upper + SLACK) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

/* Solves f = target, given that f - target changes sign between a and b */
static DSSIWide Bisect(Function f, PetscInt s, DSSIWide target, DSSIWide a, DSSIWide b)
{
  const int above = f(s, a) > target;

  for (PetscInt i = 0; i < LDBL_MANT_DIG + 4; i++) {
    const DSSIWide middle = (a + b) / 2, value = f(s, middle);

    if (value == target) return middle;
    if ((value > target) == above) a = middle;
    else b = middle;
  }
  return (a + b) / 2;
}

/* The z^(s+1) term of z - log R(z) */
static DSSIWide LeadingError(PetscInt s, DSSIWide gamma)
{
  return DSSISeriesCoefficient(s, gamma, s + 1);
}

/* The z^(s+2) term: an error of the phase for odd s, of the amplitude for even s */
static DSSIWide SecondError(PetscInt s, DSSIWide gamma)
{
  return DSSISeriesCoefficient(s, gamma, s + 2) - DSSISeriesCoefficient(s, gamma, 1) * LeadingError(s, gamma);
}

/* The smallest A-stable gamma for each rho. The derivative of R(infinity) is a multiple of LeadingError(s - 1). For s > 1. */
static DSSIInterval FallingBranch(PetscInt s)
{
  DSSIInterval stable[2] = {{0}}, branch;

  (void)DSSIStableIntervals(s, stable);
  branch.lower = stable[0].lower;
  branch.upper = fminl(stable[0].upper, 2);
  if (LeadingError(s - 1, branch.lower) * LeadingError(s - 1, branch.upper) < 0) branch.upper = Bisect(LeadingError, s - 1, 0, branch.lower, branch.upper);
  return branch;
}

DSSIInterval DSSIRadiusRange(PetscInt s)
{
  DSSIInterval branch;

  if (s == 1) return (DSSIInterval){-1, 1};
  branch = FallingBranch(s);
  return (DSSIInterval){DSSIRadius(s, branch.upper), DSSIRadius(s, branch.lower)};
}

/* Returns whether rho is in range */
PetscBool DSSIGamma1FromRadius(PetscInt s, DSSIWide rho, DSSIWide *gamma)
{
  const DSSIInterval range = DSSIRadiusRange(s);
  DSSIInterval       branch;

  if (!(rho >= range.lower - SLACK && rho <= range.upper + SLACK) || (s == 1 && rho <= -1)) return PETSC_FALSE;
  if (s == 1) {
    *gamma = 1 / (1 + rho);
    return PETSC_TRUE;
  }
  branch = FallingBranch(s);
  if (rho >= range.upper - SLACK) *gamma = branch.lower;
  else if (rho <= range.lower + SLACK) *gamma = branch.upper;
  else *gamma = Bisect(DSSIRadius, s, rho, branch.lower, branch.upper);
  return PETSC_TRUE;
}

/* The largest root below the bound. The roots that matter lie in (0.25, 2) and are more than a stride apart. */
static DSSIWide RootBelow(Function f, PetscInt s, DSSIWide bound)
{
  const DSSIWide stride = 1.0L / 64;
  DSSIWide       b      = bound;

  while (b > stride && f(s, b) * f(s, b - stride) > 0) b -= stride;
  return Bisect(f, s, 0, b - stride, b);
}

/* For a member other than the dissipative one that exists for this s. With s = 5, 6 the largest root is not the paper's first choice. */
DSSIWide DSSIGamma1FromMember(PetscInt s, TSDSSIMember member)
{
  const DSSIWide bound = s >= 5 && member != TS_DSSI_MEMBER_ELEVATED_ALT ? 1 : 2;

  if (s == 1) return 0.5L;
  return RootBelow(DSSIMemberIsElevated(member) ? LeadingError : SecondError, s, bound);
}
