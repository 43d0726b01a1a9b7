/* TSDSSI: directly self-starting sub-step implicit integrators for PETSc. This is the whole public interface. */
#pragma once

#include <petscts.h>

#define TSDSSI_VERSION_MAJOR    1
#define TSDSSI_VERSION_MINOR    2
#define TSDSSI_VERSION_SUBMINOR 0

#define TSDSSI "dssi"

/*E
  TSDSSIMember - The member of the family of schemes with s sub-steps

  Values:
+ `TS_DSSI_MEMBER_DISSIPATIVE`  - order s, with the high-frequency spectral radius free
. `TS_DSSI_MEMBER_ELEVATED`     - order s+1
. `TS_DSSI_MEMBER_ELEVATED_ALT` - order s+1, the second root (s = 5, 6)
. `TS_DSSI_MEMBER_PHASE`        - order s, undamped phase error of order s+3 (s = 3, 5)
- `TS_DSSI_MEMBER_AMPLITUDE`    - order s, undamped amplitude error of order s+3 (s = 4, 6)

  Level: intermediate

.seealso: `TSDSSI`, `TSDSSISetMember()`
E*/
typedef enum {
  TS_DSSI_MEMBER_DISSIPATIVE,
  TS_DSSI_MEMBER_ELEVATED,
  TS_DSSI_MEMBER_ELEVATED_ALT,
  TS_DSSI_MEMBER_PHASE,
  TS_DSSI_MEMBER_AMPLITUDE
} TSDSSIMember;
PETSC_EXTERN const char *const TSDSSIMembers[];

/*E
  TSDSSINodes - The rule that places the sub-steps after the first

  Values:
+ `TS_DSSI_NODES_BALANCED`  - inside the step, nonlinear order min(s, 4), accurate velocities on driven unknowns
. `TS_DSSI_NODES_NONLINEAR` - inside the step, nonlinear order min(s, 5)
. `TS_DSSI_NODES_PAPER`     - the rule of Li et al.
. `TS_DSSI_NODES_UNIFORM`   - multiples of the first node, and the last node at the end of the step
- `TS_DSSI_NODES_STIFF`     - stiffly accurate with stage order 2, for constraints and stiff nonlinear forces; a step builds on the one before

  Level: intermediate

.seealso: `TSDSSI`, `TSDSSISetNodes()`
E*/
typedef enum {
  TS_DSSI_NODES_BALANCED,
  TS_DSSI_NODES_NONLINEAR,
  TS_DSSI_NODES_PAPER,
  TS_DSSI_NODES_UNIFORM,
  TS_DSSI_NODES_STIFF
} TSDSSINodes;
PETSC_EXTERN const char *const TSDSSINodesTypes[];

/*E
  TSDSSIReuse - How long a Jacobian and its `KSP` set-up are kept

  Values:
+ `TS_DSSI_REUSE_AUTO` - across sub-steps and steps, while they still serve
. `TS_DSSI_REUSE_STEP` - across the sub-steps of one step
- `TS_DSSI_REUSE_NONE` - not at all: the `SNES` runs as it is

  Level: intermediate

.seealso: `TSDSSI`, `TSDSSISetReuse()`
E*/
typedef enum {
  TS_DSSI_REUSE_AUTO,
  TS_DSSI_REUSE_STEP,
  TS_DSSI_REUSE_NONE
} TSDSSIReuse;
PETSC_EXTERN const char *const TSDSSIReuses[];

/*E
  TSDSSILoadCorrection - Whether the sub-steps see the load over the whole step, which keeps the order on moving boundaries and driven stiff unknowns

  Values:
+ `TS_DSSI_LOAD_CORRECTION_AUTO` - where time enters the residual additively, and not for the schemes of Li et al.
. `TS_DSSI_LOAD_CORRECTION_ON`   - always, without that check
- `TS_DSSI_LOAD_CORRECTION_OFF`  - never

  Level: intermediate

.seealso: `TSDSSI`, `TSDSSISetLoadCorrection()`
E*/
typedef enum {
  TS_DSSI_LOAD_CORRECTION_AUTO,
  TS_DSSI_LOAD_CORRECTION_ON,
  TS_DSSI_LOAD_CORRECTION_OFF
} TSDSSILoadCorrection;
PETSC_EXTERN const char *const TSDSSILoadCorrections[];

PETSC_EXTERN PetscErrorCode TSDSSIRegister(void);

/* Choosing the scheme */
PETSC_EXTERN PetscErrorCode TSDSSISetSubSteps(TS, PetscInt);
PETSC_EXTERN PetscErrorCode TSDSSIGetSubSteps(TS, PetscInt *);
PETSC_EXTERN PetscErrorCode TSDSSISetRadius(TS, PetscReal);
PETSC_EXTERN PetscErrorCode TSDSSIGetRadius(TS, PetscReal *);
PETSC_EXTERN PetscErrorCode TSDSSISetMember(TS, TSDSSIMember);
PETSC_EXTERN PetscErrorCode TSDSSIGetMember(TS, TSDSSIMember *);
PETSC_EXTERN PetscErrorCode TSDSSISetGamma1(TS, PetscReal);
PETSC_EXTERN PetscErrorCode TSDSSIGetGamma1(TS, PetscReal *);
PETSC_EXTERN PetscErrorCode TSDSSISetGamma(TS, PetscInt, const PetscReal[]);
PETSC_EXTERN PetscErrorCode TSDSSIGetGamma(TS, PetscInt *, const PetscReal *[]);
PETSC_EXTERN PetscErrorCode TSDSSISetNodes(TS, TSDSSINodes);
PETSC_EXTERN PetscErrorCode TSDSSIGetNodes(TS, TSDSSINodes *);

/* Analysing it */
PETSC_EXTERN PetscErrorCode TSDSSIGetTableau(TS, PetscInt *, const PetscReal *[], const PetscReal *[], const PetscReal *[]);
PETSC_EXTERN PetscErrorCode TSDSSIGetOrder(TS, PetscInt *, PetscInt *);
PETSC_EXTERN PetscErrorCode TSDSSIGetStabilityAngle(TS, PetscReal *);
PETSC_EXTERN PetscErrorCode TSDSSIComputeSpectralProperties(TS, PetscReal, PetscReal, PetscReal *, PetscReal *, PetscReal *);
PETSC_EXTERN PetscErrorCode TSDSSIComputeMaxTimeStep(TS, PetscReal, PetscReal, PetscReal, PetscReal, PetscReal *);

/* Stepping */
PETSC_EXTERN PetscErrorCode TSDSSISetReuse(TS, TSDSSIReuse);
PETSC_EXTERN PetscErrorCode TSDSSIGetReuse(TS, TSDSSIReuse *);
PETSC_EXTERN PetscErrorCode TSDSSISetLoadCorrection(TS, TSDSSILoadCorrection);
PETSC_EXTERN PetscErrorCode TSDSSIGetLoadCorrection(TS, TSDSSILoadCorrection *);
PETSC_EXTERN PetscErrorCode TSDSSIGetCounts(TS, PetscInt *, PetscInt *);
PETSC_EXTERN PetscErrorCode TSDSSISetVelocityTolerance(TS, PetscReal);
PETSC_EXTERN PetscErrorCode TSDSSIGetVelocityTolerance(TS, PetscReal *);

/* Materials with state */
typedef PetscErrorCode TSDSSIUpdateFn(TS ts, PetscReal t, PetscReal dt, Vec U, Vec V, Vec Qold, Vec Qnew, void *ctx);

PETSC_EXTERN PetscErrorCode TSDSSISetInternalVariables(TS, Vec, TSDSSIUpdateFn *, void *);
PETSC_EXTERN PetscErrorCode TSDSSIGetInternalVariables(TS, Vec *, PetscReal *);

/* Results */
PETSC_EXTERN PetscErrorCode TSDSSIInterpolate(TS, PetscReal, Vec, Vec);
PETSC_EXTERN PetscErrorCode TSDSSIGetAcceleration(TS, Vec);

/* Gradients */
typedef PetscErrorCode TSDSSII2JacobianPFn(TS, PetscReal, Vec, Vec, Vec, Mat, void *);
typedef PetscErrorCode TSDSSICostIntegrandFn(TS, PetscReal, Vec, Vec, Vec, void *);
typedef PetscErrorCode TSDSSICostJacobianFn(TS, PetscReal, Vec, Vec, Mat, Mat, Mat, void *);

PETSC_EXTERN PetscErrorCode TSDSSISetVelocityCostGradients(TS, PetscInt, Vec[]);
PETSC_EXTERN PetscErrorCode TSDSSISetVelocitySensitivities(TS, Mat);
PETSC_EXTERN PetscErrorCode TSDSSISetI2JacobianP(TS, Mat, TSDSSII2JacobianPFn *, void *);
PETSC_EXTERN PetscErrorCode TSDSSISetCostIntegrand(TS, TSDSSICostIntegrandFn *, Mat, Mat, Mat, TSDSSICostJacobianFn *, void *);

/* Files */
PETSC_EXTERN PetscErrorCode TSDSSISetMonitorHDF5(TS, const char[], PetscInt, PetscReal, PetscBool);
PETSC_EXTERN PetscErrorCode TSDSSIGetMonitorHDF5(TS, const char *[], PetscInt *, PetscReal *, PetscBool *);
PETSC_EXTERN PetscErrorCode TSDSSISetMonitorVTK(TS, const char[], PetscInt, PetscReal, PetscBool);
PETSC_EXTERN PetscErrorCode TSDSSIGetMonitorVTK(TS, const char *[], PetscInt *, PetscReal *, PetscBool *);
PETSC_EXTERN PetscErrorCode TSDSSISetCheckpoint(TS, const char[], PetscInt);
PETSC_EXTERN PetscErrorCode TSDSSIGetCheckpoint(TS, const char *[], PetscInt *);
PETSC_EXTERN PetscErrorCode TSDSSISetRestart(TS, const char[]);
PETSC_EXTERN PetscErrorCode TSDSSISetKeys(TS, Vec, Vec);
PETSC_EXTERN PetscErrorCode TSDSSISetRestartIfPresent(TS, const char[]);
PETSC_EXTERN PetscErrorCode TSDSSIGetRestart(TS, const char *[]);
