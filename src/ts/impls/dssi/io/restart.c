/* Reading a checkpoint. Nothing changes until the whole file has been read and found sound. */
#include "ioimpl.h"

#if defined(PETSC_HAVE_HDF5)
/* Whether it has the vectors that its numbers call for */
static PetscBool IsComplete(DSSIFiles files, const DSSISnapshot *x)
{
  PetscBool complete = (PetscBool)(x->state[0] && !x->state[1] == (files->step->order == 1));

  for (PetscInt j = 0; j < (PetscInt)x->stages; j++) complete = (PetscBool)(complete && x->K[j]);
  for (PetscInt i = 0; i < (PetscInt)x->spans; i++) complete = (PetscBool)(complete && x->spanvectors[i]);
  for (PetscInt k = 0; k < 2 + files->step->order && x->solver.shift > 0; k++) complete = (PetscBool)(complete && x->solver.vectors[k]);
  return complete;
}

static PetscErrorCode ReadInternalLayout(DSSIFiles files, DSSIFile file)
{
  Vec             Q     = files->step->internal.Q;
  const PetscBool holds = (PetscBool)(DSSIFileGetRows(file, "q") >= 0);

  PetscFunctionBegin;
  PetscCheck(Q || !holds, file->comm, PETSC_ERR_FILE_UNEXPECTED, "The checkpoint %s holds internal variables, and this TS has none: call TSDSSISetInternalVariables() before TSSetUp() and TSSolve()", file->name);
  PetscCheck(!Q || holds, file->comm, PETSC_ERR_FILE_UNEXPECTED, "The checkpoint %s holds no internal variables, and this TS has some: restart the program that wrote it, or run from the start", file->name);
  if (!Q) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSILayoutCreateInternal(files->ts, Q, DSSIFileHasOrdering(file, "q_", "keyed") ? files->keys[1] : NULL, &file->internal));
  PetscCall(DSSIFileReadLayout(file, &file->internal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the totals that both the TS and the file have. Those that only the TS has count from the restart, as after a run that led up to it. */
static PetscErrorCode ReadTotalLayouts(DSSIFiles files, DSSIFile file, DSSITotals *totals)
{
  int64_t   counts[2] = {0, 0};
  PetscBool replicated[2];

  PetscFunctionBegin;
  PetscCall(DSSITotalsCreate(files->adjoint, totals));
  if (file->version < 4 && (totals->integral || totals->count[0]))
    PetscCall(PetscFPrintf(file->comm, PETSC_STDERR, "TSDSSI warning: the checkpoint %s is too old to hold cost integrals or sensitivities, so they go on from the values that the program has set.\n", file->name));
  if (!DSSIFileHas(file, "integral_ordering")) {
    PetscCall(VecDestroy(&totals->integral));
    PetscCall(VecDestroy(&totals->integrand));
  }
  if (DSSIFileHas(file, "sensitivities")) DSSIFileGet(file, "sensitivities", H5T_NATIVE_INT64, 2, counts);
  for (PetscInt k = 0; k < 2 && !counts[0]; k++) {
    PetscCall(VecDestroyVecs(totals->count[k], &totals->columns[k]));
    totals->count[k] = 0;
  }
  PetscCheck(!totals->count[0] || (counts[0] == files->ts->num_parameters && counts[1] == totals->count[1]), file->comm, PETSC_ERR_FILE_UNEXPECTED,
             "The checkpoint %s has sensitivities for %lld parameters and %lld integrals, and this TS has others: run the problem that wrote it", file->name, (long long)counts[0], (long long)counts[1]);
  replicated[0] = (PetscBool)(totals->integral && DSSIFileHasOrdering(file, "integral_", "replicated"));
  replicated[1] = (PetscBool)(totals->count[1] && DSSIFileHasOrdering(file, "parameter_", "replicated"));
  PetscCall(DSSISnapshotLayOutTotals(file, totals, replicated));
  if (totals->integral) PetscCall(DSSIFileReadLayout(file, &file->integrals));
  if (totals->count[1]) PetscCall(DSSIFileReadLayout(file, &file->parameters));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadNumbers(DSSIFile file, const DSSISpec *spec, DSSISnapshot *x)
{
  PetscFunctionBegin;
  x->step          = (PetscReal)DSSIFileGetInt(file, "step");
  x->animationtime = PETSC_MIN_REAL;
  DSSISnapshotTransferNumbers(file, PETSC_FALSE, x);
  if (file->version == 1) x->stages = x->lasth > 0 ? (PetscReal)spec->s : 0;
  if (!DSSISnapshotIsSound(x) || !DSSIFileCanHold(file, x->spans) || (x->spans > 0 && DSSIFileGetRows(file, "span_time") != (PetscInt)x->spans)) file->failed = PETSC_TRUE;
  PetscCall(DSSIFileCheck(file, "is damaged, its time or its history is missing or absurd: use another copy of it"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Read(DSSIFiles files, DSSIFile file, PetscBool running, DSSISnapshot *x, DSSIDatasets *list)
{
  DSSISpec  spec;
  PetscReal gamma[DSSI_MAX_STAGES];

  PetscFunctionBegin;
  PetscCall(DSSIDiskCheckReadable(file));
  PetscCall(DSSIFileOpen(file, file->name, DSSI_FILE_READ));
  PetscCall(DSSIFileReadHeader(file, files));
  PetscCall(ReadInternalLayout(files, file));
  if (running) PetscCall(ReadTotalLayouts(files, file, &x->totals));
  PetscCall(DSSIFileReadScheme(file, &spec, gamma));
  PetscCall(ReadNumbers(file, &spec, x));
  PetscCall(PetscCalloc2((PetscInt)x->spans, &x->spantimes, (PetscInt)x->spans, &x->spanvectors));
  PetscCall(DSSISnapshotListDatasets(file, x, list));
  for (const DSSIDataset *d = list->all; d < list->all + list->n; d++) {
    Vec model = d->layout == &file->internal ? files->step->internal.Q : files->ts->vec_sol;

    if (d->group == DSSI_GROUP_STATE && model && DSSIFileGetRows(file, d->name) >= 0) PetscCall(VecDuplicate(model, d->X));
  }
  if (!IsComplete(files, x)) file->failed = PETSC_TRUE;
  PetscCall(DSSISnapshotTransferVectors(file, x, list, DSSI_FILE_READ, PETSC_TRUE));
  PetscCall(DSSIFileCheck(file, "is damaged, its vectors do not match their checksum: use another copy of it"));
  files->restart.unchecked = (PetscBool)(file->layout.assumed && file->layout.moved);
  if (running && files->restart.unchecked) PetscCall(DSSICheckNumbering(files->step, file, x));
  if (file->integrals.moved) PetscCall(DSSICheckIntegrand(files->adjoint, file, x));
  PetscCall(DSSISnapshotRestore(files, x, &spec, gamma, running));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* running says whether TSSolve() has begun */
PetscErrorCode DSSICheckpointRead(DSSIFiles files, PetscBool running)
{
  DSSISnapshot   x    = {0};
  DSSIDatasets   list = {0};
  DSSIFile       file;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(DSSIFileNew(files, "checkpoint", files->restart.name, &file));
  ierr = Read(files, file, running, &x, &list);
  PetscCall(DSSIFileDestroy(&file));
  for (PetscInt i = 0; i < list.n; i++)
    if (list.all[i].group == DSSI_GROUP_STATE) PetscCall(VecDestroy(list.all[i].X));
  PetscCall(PetscFree(list.all));
  PetscCall(DSSITotalsDestroy(&x.totals));
  PetscCall(PetscFree2(x.spantimes, x.spanvectors));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif
