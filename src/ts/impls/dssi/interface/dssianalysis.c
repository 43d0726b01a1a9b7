/* The public functions that describe the scheme in use. */
#include "dssiimpl.h"

/*@C
  TSDSSIGetTableau - Gets the Butcher tableau of the scheme in use

  Not Collective

  Input Parameter:
. ts - the `TS` context

  Output Parameters:
+ s - the number of stages: that of the sub-steps, and one more with `TS_DSSI_NODES_STIFF`, whose stage 0 is the start of the step
. A - the coefficients, s by s, stored by rows
. b - the weights
- c - the nodes

  Level: advanced

  Note:
  Pass `NULL` for what you do not need. The arrays belong to `ts`, and are valid until the scheme changes.

.seealso: `TSDSSI`, `TSDSSIGetOrder()`, `TSDSSISetGamma()`
@*/
PetscErrorCode TSDSSIGetTableau(TS ts, PetscInt *s, const PetscReal *A[], const PetscReal *b[], const PetscReal *c[])
{
  const DSSIScheme *scheme;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscCall(TSDSSIGetScheme(ts, &scheme));
  if (s) *s = scheme->n;
  if (A) *A = scheme->A;
  if (b) *b = scheme->b;
  if (c) *c = scheme->c;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSIGetOrder - Gets the orders of the scheme in use, computed from its tableau

  Not Collective

  Input Parameter:
. ts - the `TS` context

  Output Parameters:
+ linear    - the order on forced linear problems with constant coefficients, or `NULL`
- nonlinear - the order on all smooth problems, or `NULL`

  Level: intermediate

  Note:
  Stiff driven unknowns and constraint rows can converge more slowly: see `TSDSSISetLoadCorrection()` and `TS_DSSI_NODES_STIFF`.
  The long steps have order 4, but are far more accurate on linear problems: see `TSDSSIComputeMaxTimeStep()`.

.seealso: `TSDSSI`, `TSDSSISetSubSteps()`, `TSDSSISetNodes()`, `TSDSSIGetTableau()`
@*/
PetscErrorCode TSDSSIGetOrder(TS ts, PetscInt *linear, PetscInt *nonlinear)
{
  const DSSIScheme *scheme;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscCall(TSDSSIGetScheme(ts, &scheme));
  if (linear) *linear = DSSISchemeForcedOrder(scheme);
  if (nonlinear) *nonlinear = scheme->nonlinearorder;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSIGetStabilityAngle - Gets the largest alpha for which the scheme in use is A(alpha)-stable

  Not Collective

  Input Parameter:
. ts - the `TS` context

  Output Parameter:
. angle - alpha in degrees; 90 for an A-stable scheme

  Level: intermediate

  Note:
  Only elevated members with s >= 4 fall short of 90. They slowly amplify undamped modes in a band of frequencies.

.seealso: `TSDSSI`, `TSComputeLinearStability()`, `TSDSSIComputeSpectralProperties()`
@*/
PetscErrorCode TSDSSIGetStabilityAngle(TS ts, PetscReal *angle)
{
  const DSSIScheme *scheme;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscAssertPointer(angle, 2);
  PetscCall(TSDSSIGetScheme(ts, &scheme));
  *angle = DSSISchemeStabilityAngle(scheme);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSIComputeSpectralProperties - Computes what the scheme in use does to the free vibration u'' + 2 xi omega u' + omega^2 u = 0

  Not Collective

  Input Parameters:
+ ts      - the `TS` context
. omegadt - the natural frequency omega times the time step
- xi      - the physical damping ratio, in [0, 1)

  Output Parameters:
+ radius      - the spectral radius: the factor by which a step multiplies the amplitude, or `NULL`
. damping     - the numerical damping ratio, which the scheme adds to xi, or `NULL`
- perioderror - the relative error of the damped period, positive if it is too long, or `NULL`

  Level: intermediate

  Note:
  With log R = -a + i p, the radius is exp(-a), the damping a / sqrt(a^2 + p^2) - xi, and the period error omegadt sqrt(1 - xi^2) / p - 1.
  The phase p is continuous in omegadt, and is not folded back at pi.

.seealso: `TSDSSI`, `TSDSSIComputeMaxTimeStep()`, `TSComputeLinearStability()`
@*/
PetscErrorCode TSDSSIComputeSpectralProperties(TS ts, PetscReal omegadt, PetscReal xi, PetscReal *radius, PetscReal *damping, PetscReal *perioderror)
{
  const DSSIScheme *scheme;
  DSSISpectrum      spectrum;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscCheck(omegadt >= 0 && !PetscIsInfOrNanReal(omegadt), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "Frequency times step %g must be finite and not negative", (double)omegadt);
  PetscCheck(xi >= 0 && xi < 1, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "Damping ratio %g must lie in [0, 1)", (double)xi);
  PetscCall(TSDSSIGetScheme(ts, &scheme));
  spectrum = DSSISchemeSpectrum(scheme, omegadt, xi);
  if (radius) *radius = spectrum.radius;
  if (damping) *damping = spectrum.damping;
  if (perioderror) *perioderror = spectrum.period;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSIComputeMaxTimeStep - Computes the largest time step up to which the scheme in use follows a free vibration within tolerances

  Not Collective

  Input Parameters:
+ ts           - the `TS` context
. omega        - the highest natural frequency of interest, in radians per unit of time
. xi           - its physical damping ratio, in [0, 1)
. periodtol    - the largest relative error of the period
- amplitudetol - the largest relative error of the amplitude after one period

  Output Parameter:
. dt - the time step, at most 100 / omega

  Level: intermediate

  Note:
  Both errors add up over a run: after n periods the phase is off by 2 pi n periodtol, and the amplitude by about n amplitudetol.

.seealso: `TSDSSI`, `TSDSSIComputeSpectralProperties()`, `TSSetTimeStep()`
@*/
PetscErrorCode TSDSSIComputeMaxTimeStep(TS ts, PetscReal omega, PetscReal xi, PetscReal periodtol, PetscReal amplitudetol, PetscReal *dt)
{
  const DSSIScheme *scheme;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscAssertPointer(dt, 6);
  PetscCheck(omega > 0 && !PetscIsInfOrNanReal(omega), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "Frequency %g must be finite and positive", (double)omega);
  PetscCheck(xi >= 0 && xi < 1, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "Damping ratio %g must lie in [0, 1)", (double)xi);
  PetscCheck(periodtol >= PETSC_MACHINE_EPSILON && amplitudetol >= PETSC_MACHINE_EPSILON, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "Tolerances %g and %g must be at least the machine precision, %g", (double)periodtol, (double)amplitudetol,
             (double)PETSC_MACHINE_EPSILON);
  PetscCall(TSDSSIGetScheme(ts, &scheme));
  *dt = DSSISchemeResolvedFrequency(scheme, xi, periodtol, amplitudetol) / omega;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSComputeLinearStability_DSSI(TS ts, PetscReal xr, PetscReal xi, PetscReal *yr, PetscReal *yi)
{
  const DSSIScheme *scheme;

  PetscFunctionBegin;
  PetscCall(TSDSSIGetScheme(ts, &scheme));
  DSSISchemeStabilityFunction(scheme, xr, xi, yr, yi);
  PetscFunctionReturn(PETSC_SUCCESS);
}
