/* Every difference between PETSc versions, for the library and the tests. Code is written for the newest. */
#pragma once

#include <petscdmplex.h>
#include <petscts.h>

#if PETSC_VERSION_LT(3, 18, 0)
  #error "TSDSSI needs PETSc 3.18 or newer"
#endif

/* Only a debugging PETSc has this symbol. Being weak, it lets the library load into another and say what is wrong. */
#if defined(PETSC_USE_DEBUG) && !defined(PETSC_HAVE_THREADSAFETY) && defined(__ELF__)
  #pragma weak petscstack
  #define DSSI_MISSES_DEBUGGING (!&petscstack)
#else
  #define DSSI_MISSES_DEBUGGING 0
#endif

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
  /* The viewer takes the offsets in a .vtu file from the size of PetscInt, and writes 32 bits */
  #define DSSI_VTU_IS_SOUND (!PetscDefined(USE_64BIT_INDICES))
#else
  #define DSSI_VTU_IS_SOUND 1
#endif

#if PETSC_VERSION_LT(3, 20, 0)
  #define PetscAssertPointer(p, arg) PetscValidPointer(p, arg)
#else
  #define DSSI_HAVE_TSRESIZE
#endif

#if PETSC_VERSION_LT(3, 21, 0)
typedef __typeof__(*(TSIFunction)0)   TSIFunctionFn;
typedef __typeof__(*(TSI2Function)0)  TSI2FunctionFn;
typedef __typeof__(*(TSRHSFunction)0) TSRHSFunctionFn;
typedef __typeof__(*(TSIJacobian)0)   TSIJacobianFn;
typedef __typeof__(*(TSI2Jacobian)0)  TSI2JacobianFn;
typedef __typeof__(*(TSRHSJacobian)0) TSRHSJacobianFn;
typedef PetscScalar                   DSSIEventValue;
  /* TSStep() keeps no copy of the solution */
  #define DSSITSGetSavedSolution(ts)                      NULL
  #define DSSITSSetSavedSolution(ts, X)                   ((void)(X))
  #define TSSetResize(ts, rollback, setup, transfer, ctx) TSSetResize(ts, setup, transfer, ctx)
  /* TSAdaptChoose() accepts any step meanwhile */
  #define DSSIEventIsUnderWay(event) ((event)->status != TSEVENT_NONE)
  /* The step that the handler will set once the one after an event is done */
  #define DSSIEventGetNextStep(event)     ((event)->status == TSEVENT_RESET_NEXTSTEP ? (event)->timestep_posteventinterval : 0)
  #define DSSIEventSetNextStep(event, dt) ((event)->status = TSEVENT_RESET_NEXTSTEP, (event)->timestep_posteventinterval = (dt))
#else
typedef PetscReal            DSSIEventValue;
  #define DSSITSGetSavedSolution(ts)      ((ts)->vec_sol0)
  #define DSSITSSetSavedSolution(ts, X)   ((ts)->vec_sol0 = (X))
  #define DSSIEventIsUnderWay(event)      ((event)->processing)
  #define DSSIEventGetNextStep(event)     ((event)->processing ? (event)->timestep_cache : 0)
  #define DSSIEventSetNextStep(event, dt) ((event)->processing = PETSC_TRUE, (event)->timestep_cache = (dt))
#endif

#if PETSC_VERSION_LT(3, 23, 0)
  #define DSSIOptionItems                                   PetscOptionItems *
  #define TSGetEvaluationSolutions(ts, n, times, solutions) TSGetTimeSpanSolutions(ts, n, solutions)
  /* The members that hold a time span. Solution i is that of time i, so none can be left out. */
  #define DSSI_SPAN         tspan
  #define DSSI_SPAN_LENGTH  num_span_times
  #define DSSI_SPAN_TIMES   span_times
  #define DSSI_SPAN_NEXT    spanctr
  #define DSSI_SPAN_STORED  spanctr
  #define DSSI_SPAN_WHEN    span_times
  #define DSSI_SPAN_VECS    vecs_sol
  #define DSSI_SPAN_STEP    dt_span_cached
  #define DSSI_SPAN_IS_FULL 1
#else
  #define DSSIOptionItems   PetscOptionItems
  #define DSSI_SPAN         eval_times
  #define DSSI_SPAN_LENGTH  num_time_points
  #define DSSI_SPAN_TIMES   time_points
  #define DSSI_SPAN_NEXT    time_point_idx
  #define DSSI_SPAN_STORED  sol_idx
  #define DSSI_SPAN_WHEN    sol_times
  #define DSSI_SPAN_VECS    sol_vecs
  #define DSSI_SPAN_STEP    dt_eval_times_cached
  #define DSSI_SPAN_IS_FULL 0
#endif

#if PETSC_VERSION_LT(3, 24, 0)
typedef PetscErrorCode DSSIKSPTestFn(KSP, PetscInt, PetscReal, KSPConvergedReason *, void *);
typedef PetscErrorCode DSSIDestroyFn(void *);
#else
typedef KSPConvergenceTestFn DSSIKSPTestFn;
typedef PetscCtxDestroyFn    DSSIDestroyFn;
#endif

#if PETSC_VERSION_LT(3, 25, 0)
  #define DSSI_VTU_TAKES_EMPTY_RANKS               0
  #define DSSIContextPointer                       void **
  #define DSSI_MAX_REJECT_OPTION                   "-ts_max_reject"
  #define SNES_DIVERGED_FUNCTION_NANORINF          SNES_DIVERGED_FNORM_NAN
  #define SNESCheckFunctionDomainError(snes, norm) SNESCheckFunctionNorm(snes, norm)
  #define SNESCheckJacobianDomainError(snes)       SNESCheckJacobianDomainerror(snes)
#else
  #define DSSI_VTU_TAKES_EMPTY_RANKS 1
  #define DSSIContextPointer         void *
  #define DSSI_MAX_REJECT_OPTION     "-ts_max_step_rejections"
#endif

#if PETSC_VERSION_GE(3, 26, 0)
  #define KSPGetDiagonalScale(ksp, flag) (*(flag) = PETSC_FALSE, PETSC_SUCCESS)
#endif
