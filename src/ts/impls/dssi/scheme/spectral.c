/* What a scheme does to u' = lambda u, with z = lambda dt. */
#include "schemeimpl.h"
#include <complex.h>

typedef long double _Complex Complex;

#define HALF_PI 1.57079632679489661923L

/* R - 1 of a long step, whose gamma does not determine it */
static Complex Increment(const DSSIScheme *scheme, Complex z)
{
  Complex K[DSSI_MAX_STAGES], sum = 0;

  for (PetscInt i = 0; i < scheme->n; i++) {
    K[i] = 1;
    for (PetscInt j = 0; j < i; j++) K[i] += scheme->A[i * scheme->n + j] * K[j];
    K[i] *= z / (1 - scheme->gamma * z);
    sum += scheme->b[i] * K[i];
  }
  return sum;
}

/* R as a polynomial in z / (1 - gamma z), which stays bounded for large z */
static Complex Stability(const DSSIScheme *scheme, Complex z)
{
  const DSSIWide gamma = scheme->gamma;
  const Complex  w     = z / (1 - gamma * z);
  Complex        sum   = 0;

  if (scheme->band > 0) return 1 + Increment(scheme, z);
  for (PetscInt k = scheme->s - 1; k >= 0; k--) sum = (sum + DSSIMoment(gamma, k, 0)) * w;
  return 1 + sum;
}

/* log R(z) - z for |z| <= 1, from the terms that R lacks, so that an error far below rounding keeps its digits */
static Complex SmallDefect(const DSSIScheme *scheme, Complex z)
{
  const DSSIWide gamma = scheme->gamma;
  Complex        d     = 0;

  if (scheme->band > 0) {
    for (PetscInt k = 24; k > 0; k--) d = (d - 1) * z / k;
    d += Increment(scheme, z);
  } else {
    for (PetscInt k = scheme->s + 24; k > scheme->s; k--) d = (d - DSSISeriesCoefficient(scheme->s, gamma, k)) * z;
    for (PetscInt k = 0; k < scheme->s; k++) d *= z / (1 - gamma * z);
  }
  d *= cexpl(-z);
  return log1pl(creall(d) * (2 + creall(d)) + cimagl(d) * cimagl(d)) / 2 + I * atan2l(cimagl(d), 1 + creall(d));
}

/* log R(z), with the phase followed along the ray from 0, and its difference from z */
static Complex Logarithm(const DSSIScheme *scheme, Complex z, Complex *defect)
{
  const DSSIWide length = cabsl(z);
  DSSIWide       r      = 1, phase;
  Complex        R, value;

  if (length <= 1) {
    *defect = SmallDefect(scheme, z);
    return z + *defect;
  }
  R     = Stability(scheme, z / length);
  phase = cargl(R);
  while (r < length) {
    const Complex previous = R;

    r = fminl(1.125L * r, length);
    R = Stability(scheme, z * (r / length));
    if (previous != 0) phase += cargl(R / previous);
  }
  value   = logl(cabsl(R)) + I * phase;
  *defect = value - z;
  return value;
}

void DSSISchemeStabilityFunction(const DSSIScheme *scheme, PetscReal x, PetscReal y, PetscReal *real, PetscReal *imaginary)
{
  const Complex R = Stability(scheme, (DSSIWide)x + I * (DSSIWide)y);

  *real      = (PetscReal)creall(R);
  *imaginary = (PetscReal)cimagl(R);
}

/* For u'' + 2 xi omega u' + omega^2 u = 0, with Omega = omega dt >= 0 and 0 <= xi < 1 */
DSSISpectrum DSSISchemeSpectrum(const DSSIScheme *scheme, PetscReal Omega, PetscReal xi)
{
  const Complex z        = Omega * (-(DSSIWide)xi + I * sqrtl(1 - (DSSIWide)xi * xi));
  DSSISpectrum  spectrum = {.radius = 1};
  Complex       defect, value;

  if (Omega == 0) return spectrum;
  value              = Logarithm(scheme, z, &defect);
  spectrum.radius    = (PetscReal)expl(creall(value));
  spectrum.damping   = spectrum.radius > 0 ? (PetscReal)(-creall(value) / cabsl(value) - xi) : 1 - xi;
  spectrum.period    = (PetscReal)(-cimagl(defect) / cimagl(value));
  spectrum.amplitude = (PetscReal)expm1l(creall(defect) * 4 * HALF_PI / cimagl(z));
  return spectrum;
}

static PetscBool Resolved(const DSSIScheme *scheme, PetscReal Omega, PetscReal xi, PetscReal periodtol, PetscReal amplitudetol)
{
  const DSSISpectrum spectrum = DSSISchemeSpectrum(scheme, Omega, xi);

  return (PetscBool)(PetscAbsReal(spectrum.period) <= periodtol && PetscAbsReal(spectrum.amplitude) <= amplitudetol);
}

/* The omega dt, at most 100, up to which both errors stay within their tolerances. They need not grow monotonically, so it is approached from below. */
PetscReal DSSISchemeResolvedFrequency(const DSSIScheme *scheme, PetscReal xi, PetscReal periodtol, PetscReal amplitudetol)
{
  const PetscReal limit = 100, growth = 1.02;
  PetscReal       good = 0.01 / PetscMax(1, scheme->gamma), bad;

  while (!Resolved(scheme, good, xi, periodtol, amplitudetol)) good /= 2;
  for (bad = good; bad > 0 && Resolved(scheme, bad, xi, periodtol, amplitudetol);) {
    if (bad == limit) return limit;
    good = bad;
    bad  = PetscMin(growth * bad, limit);
  }
  for (PetscInt i = 0; i < 40; i++) {
    const PetscReal middle = (good + bad) / 2;

    if (Resolved(scheme, middle, xi, periodtol, amplitudetol)) good = middle;
    else bad = middle;
  }
  return good;
}

/* How far, in radians, the unstable region reaches past the imaginary axis on the circle |z| = r */
static DSSIWide Intrusion(const DSSIScheme *scheme, DSSIWide r)
{
  DSSIWide unstable = 0, stable = HALF_PI;

  if (cabsl(Stability(scheme, I * r)) <= 1) return 0;
  for (PetscInt i = 0; i < 56; i++) {
    const DSSIWide angle = (unstable + stable) / 2;

    if (cabsl(Stability(scheme, r * (I * cosl(angle) - sinl(angle)))) > 1) unstable = angle;
    else stable = angle;
  }
  return unstable;
}

/* The alpha of A(alpha) stability in degrees. Each pass samples the circles next to the worst of the pass before. */
PetscReal DSSISchemeStabilityAngle(const DSSIScheme *scheme)
{
  DSSIWide centre = 0, spacing = 0.25L, worst = 0;

  if (scheme->band > 0 || DSSIIsAStable(scheme->s, scheme->gamma)) return 90;
  for (PetscInt pass = 0; pass < 6; pass++) {
    const DSSIWide around = centre;

    for (PetscInt i = -16; i <= 16; i++) {
      const DSSIWide intrusion = Intrusion(scheme, expl(around + i * spacing));

      if (intrusion > worst) {
        worst  = intrusion;
        centre = around + i * spacing;
      }
    }
    spacing /= 16;
  }
  return (PetscReal)(90 * (1 - worst / HALF_PI));
}
