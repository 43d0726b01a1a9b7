/* The life cycle of the output's vectors, which are allocated on first use. */
#include "output.h"

PetscErrorCode DSSIOutputCreate(DSSIStep step, DSSIOutput *output)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(output));
  (*output)->step = step;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIOutputReset(DSSIOutput output)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < DSSI_PARTS; k++) {
    PetscCall(VecDestroyVecs(output->nwork, &output->work[k]));
    PetscCall(VecDestroyVecs(2, &output->trials[k]));
  }
  output->built = output->nwork = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIOutputDestroy(DSSIOutput *output)
{
  PetscFunctionBegin;
  PetscCall(DSSIOutputReset(*output));
  PetscCall(PetscFree(*output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIOutputView(DSSIOutput output, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (output->nwork) PetscCall(PetscViewerASCIIPrintf(viewer, "  dense output in %" PetscInt_FMT " vectors\n", output->step->order * output->nwork));
  PetscFunctionReturn(PETSC_SUCCESS);
}
