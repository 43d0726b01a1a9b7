/* The state of a TSDSSI: one object for each layer below. */
#pragma once

#include "../adjoint/adjoint.h"
#include "../io/io.h"

typedef PetscErrorCode DSSIMonitorFn(TS, PetscInt, PetscReal, Vec, void *);

/* The members of a TS that differ while a trajectory in memory is at work */
typedef struct {
  Vec      solution, saved;
  PetscInt monitors;
  PetscErrorCode (*poststep)(TS);
} DSSIFacade;

/* What a trajectory is shown; see dssitrajectory.c */
typedef struct {
  PetscBool  active;
  Vec        record[2 + DSSI_MAX_STAGES]; /* for the stages */
  Vec        packed;                      /* for the solution; NULL unless the trajectory is in memory */
  PetscInt   stride;                      /* of two-level checkpointing; else 0 or 1 */
  PetscInt64 planned;                     /* the steps that it expects */
  DSSIFacade other;                       /* than the TS has now */
} DSSIStorage;

typedef struct {
  DSSISelection selection;
  DSSISolver    solver;
  DSSIStep      step;
  DSSIControl   control;
  DSSIOutput    output;
  DSSIAdjoint   adjoint;
  DSSIFiles     files;

  PetscBool      stepping;
  PetscBool      tentative;              /* the user's vectors hold a step that is not accepted yet */
  PetscBool      warned;                 /* of constraint rows */
  PetscReal      followed;               /* radians of a weak vibration that holds the steps back; negative once the user has been told */
  DSSIMonitorFn *relayed[MAXTSMONITORS]; /* the user's monitors, during their first call after a restart */
  DSSIStorage    storage;
} TS_DSSI;

#define DSSI(ts) ((TS_DSSI *)(ts)->data)

/* dssi.c */
PETSC_INTERN PetscErrorCode TSCreate_DSSI(TS);

/* dssistep.c */
PETSC_INTERN PetscErrorCode TSStep_DSSI(TS);

/* dssidiagnose.c */
PETSC_INTERN PetscErrorCode TSDSSIReportFailure(TS);
PETSC_INTERN PetscErrorCode TSDSSIWarn(TS);

/* dssimonitor.c */
PETSC_INTERN PetscErrorCode TSDSSIPlaceMonitor(TS);
PETSC_INTERN void           TSDSSIRemoveMonitor(TS);

/* dssitrajectory.c */
PETSC_INTERN PetscErrorCode TSDSSIWatchTrajectory(TS);
PETSC_INTERN PetscErrorCode TSDSSIRepeatStep(TS);
PETSC_INTERN PetscErrorCode TSDSSIStartWasEdited(TS, PetscBool *);
PETSC_INTERN PetscErrorCode TSGetStages_DSSI(TS, PetscInt *, Vec **);

/* dssiresults.c */
PETSC_INTERN PetscErrorCode TSInterpolate_DSSI(TS, PetscReal, Vec);
PETSC_INTERN PetscErrorCode TSDSSIReturnToFinalTime(TS, PetscBool *);

/* dssioptions.c, dssiselectoptions.c and dssifiles.c */
PETSC_INTERN PetscErrorCode TSSetFromOptions_DSSI(TS, DSSIOptionItems);
PETSC_INTERN PetscErrorCode TSView_DSSI(TS, PetscViewer);
PETSC_INTERN PetscErrorCode TSLoad_DSSI(TS, PetscViewer);
PETSC_INTERN PetscErrorCode TSDSSISelectionSetFromOptions(TS, DSSIOptionItems);
PETSC_INTERN PetscErrorCode TSDSSISelectionView(TS, PetscViewer);
PETSC_INTERN PetscErrorCode TSDSSIFilesSetFromOptions(TS, DSSIOptionItems);

/* dssianalysis.c */
PETSC_INTERN PetscErrorCode TSComputeLinearStability_DSSI(TS, PetscReal, PetscReal, PetscReal *, PetscReal *);

/* dssistate.c */
PETSC_INTERN PetscErrorCode TSDSSICheckType(TS);
PETSC_INTERN PetscErrorCode TSDSSIGetSelection(TS, DSSISelection **);
PETSC_INTERN PetscErrorCode TSDSSIGetScheme(TS, const DSSIScheme **);
PETSC_INTERN PetscErrorCode TSDSSIPrepare(TS);
PETSC_INTERN PetscErrorCode TSDSSIForget(TS);

static inline const char *TSDSSIPrefix(TS ts)
{
  return ((PetscObject)ts)->prefix ? ((PetscObject)ts)->prefix : "";
}
