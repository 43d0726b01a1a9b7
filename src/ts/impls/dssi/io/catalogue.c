/* The attributes and the datasets of a checkpoint, for writing and reading alike. */
#include "ioimpl.h"

#if defined(PETSC_HAVE_HDF5)
/* An attribute of a checkpoint. It is stored as a real number, whichever of the three pointers is set. */
typedef struct {
  const char *name;
  PetscInt    version; /* the first that has it with today's meaning */
  PetscInt    n;       /* the length of an array of reals; else 0 */
  PetscReal  *real;
  PetscInt   *integer;
  PetscBool  *flag;
} Number;

static void TransferNumber(DSSIFile file, PetscBool write, const Number *number)
{
  PetscReal value = number->integer ? (PetscReal)*number->integer : number->flag && *number->flag, *values = number->real ? number->real : &value;

  if (write) DSSIFilePut(file, number->name, DSSI_H5_REAL, number->n, values);
  if (write || file->version < number->version) return;
  DSSIFileGet(file, number->name, DSSI_H5_REAL, number->n, values);
  if (number->flag) *number->flag = (PetscBool)(value != 0);
  if (!number->integer) return;
  if (value >= 0 && value < (PetscReal)PETSC_MAX_INT) *number->integer = (PetscInt)value;
  else file->failed = PETSC_TRUE;
}

/* What an older format lacks stays as it is: zero, as at the start of a run. */
void DSSISnapshotTransferNumbers(DSSIFile file, PetscBool write, DSSISnapshot *x)
{
  const Number table[] = {
    {"time", 1, .real = &x->t},
    {"dt", 1, .real = &x->dt},
    {"first_dt", 1, .real = &x->firstdt},
    {"series_time", 1, .real = &x->seriestime},
    {"animation_time", 4, .real = &x->animationtime},
    {"event_dt", 2, .real = &x->eventdt},
    {"span_dt", 2, .real = &x->spandt},
    {"span_count", 2, .real = &x->spans},
    {"previous_time", 1, .real = &x->lastt},
    {"previous_dt", 1, .real = &x->lasth},
    {"previous_stages", 2, .real = &x->stages},
    {"predictor_theta", 1, .real = &x->steps.theta},
    {"predictor_extrapolates", 1, .flag = &x->steps.extrapolate},
    {"load_varies", 2, .flag = &x->steps.correct},
    {"load_entangled", 2, .flag = &x->steps.nonadditive},
    {"load_pause", 3, .integer = &x->steps.pause},
    {"load_backoff", 3, .integer = &x->steps.backoff},
    {"solver_tolerance", 3, .real = &x->steps.tolerance},
    {"solver_tolerance_dt", 3, .real = &x->steps.h},
    {"solver_krylov_gap", 3, .real = &x->solver.memory.gap},
    {"solver_rate", 3, .real = &x->solver.memory.rate},
    {"solver_constant", 2, .flag = &x->solver.memory.linear},
    {"solver_varies", 2, .flag = &x->solver.memory.varies},
    {"solver_constant_run", 3, .flag = &x->solver.constant},
    {"solver_batch", 2, .integer = &x->solver.memory.steps},
    {"solver_time", 2, .real = &x->solver.t},
    {"solver_shift", 2, .real = &x->solver.shift},
    {"controller_count", 3, .integer = &x->control.nerrors},
    {"controller_errors", 3, .real = x->control.errors, .n = DSSI_NERRORS},
    {"controller_longest", 2, .real = &x->control.longest},
    {"controller_elapsed", 2, .real = &x->control.elapsed},
    {"controller_held", 3, .integer = &x->control.held},
    {"controller_mean", 3, .real = &x->control.mean},
    {"controller_patience", 3, .integer = &x->control.patience},
    {"controller_ceiling", 3, .real = &x->control.ceiling},
    {"controller_jumps", 3, .integer = &x->control.jumps},
    {"controller_limit", 2, .real = &x->control.limit},
    {"controller_event", 2, .flag = &x->control.event},
  };

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(table); i++) TransferNumber(file, write, &table[i]);
}

/* The step number must leave room to count on, in a PetscInt and in the real number that holds it here. */
PetscBool DSSISnapshotIsSound(const DSSISnapshot *x)
{
  const PetscBool counts = (PetscBool)(x->step >= 0 && x->step < PetscMin((PetscReal)PETSC_MAX_INT, 0x1p53) && x->control.nerrors <= DSSI_NERRORS && x->stages >= 0 && x->stages <= DSSI_MAX_STAGES && x->spans >= 0 && x->spans <= PETSC_MPI_INT_MAX);

  return (PetscBool)(counts && !PetscIsInfOrNanReal(x->t + x->dt) && x->dt > 0 && x->t + x->dt > x->t);
}

/* Adds count of them, numbered from 1 */
static void AddNumbered(DSSIDatasets *list, const DSSILayout *layout, DSSIGroup group, const char name[], PetscInt count, Vec X[])
{
  for (PetscInt i = 0; i < count; i++) {
    DSSIDataset *dataset = &list->all[list->n++];

    *dataset = (DSSIDataset){.X = &X[i], .layout = layout, .group = group};
    (void)snprintf(dataset->name, sizeof(dataset->name), "%s%" PetscInt_FMT, name, i + 1);
  }
}

/* Every vector that the checkpoint may have. The caller frees the list. */
PetscErrorCode DSSISnapshotListDatasets(DSSIFile file, DSSISnapshot *x, DSSIDatasets *list)
{
  DSSITotals       *totals    = &x->totals;
  const DSSIDataset singles[] = {
    {"u", &x->state[0], &file->layout, DSSI_GROUP_STATE},
    {"v", &x->state[1], &file->layout, DSSI_GROUP_STATE},
    {"residual", &x->F, &file->layout, DSSI_GROUP_STATE},
    {"residual_terms", &x->solver.terms, &file->layout, DSSI_GROUP_STATE},
    {"probe", &x->probes[0], &file->layout, DSSI_GROUP_STATE},
    {"probe_change", &x->probes[1], &file->layout, DSSI_GROUP_STATE},
    {"q", &x->Q, &file->internal, DSSI_GROUP_STATE},
    {"q_rate", &x->rates[DSSI_INTERNAL], &file->internal, DSSI_GROUP_STATE},
    {"q_jacobian", &x->solver.old[DSSI_INTERNAL], &file->internal, DSSI_GROUP_STATE},
    {"transient_rate", &x->rates[DSSI_TRANSIENT], &file->layout, DSSI_GROUP_STATE},
    {"transient_jacobian", &x->solver.old[DSSI_TRANSIENT], &file->layout, DSSI_GROUP_STATE},
    {"integral", &totals->integral, &file->integrals, DSSI_GROUP_INTEGRALS},
    {"integrand", &totals->integrand, &file->integrals, DSSI_GROUP_INTEGRALS},
  };

  PetscFunctionBegin;
  *list = (DSSIDatasets){0};
  PetscCall(PetscMalloc1(PETSC_STATIC_ARRAY_LENGTH(singles) + DSSI_MAX_STAGES + DSSI_SOLVER_VECS + (size_t)x->spans + (size_t)(totals->count[0] + totals->count[1]), &list->all));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(singles); i++) list->all[list->n++] = singles[i];
  AddNumbered(list, &file->layout, DSSI_GROUP_STATE, "k", (PetscInt)x->stages, x->K);
  AddNumbered(list, &file->layout, DSSI_GROUP_STATE, "solver", DSSI_SOLVER_VECS, x->solver.vectors);
  AddNumbered(list, &file->layout, DSSI_GROUP_STATE, "span", (PetscInt)x->spans, x->spanvectors);
  AddNumbered(list, &file->layout, DSSI_GROUP_SENSITIVITIES, "sensitivity", totals->count[0], totals->columns[0]);
  AddNumbered(list, &file->parameters, DSSI_GROUP_SENSITIVITIES, "integral_sensitivity", totals->count[1], totals->columns[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The layouts of the integrals and of their sensitivities, given which of them are replicated */
PetscErrorCode DSSISnapshotLayOutTotals(DSSIFile file, const DSSITotals *totals, const PetscBool replicated[2])
{
  PetscFunctionBegin;
  PetscCall(DSSILayoutDestroy(&file->integrals));
  PetscCall(DSSILayoutDestroy(&file->parameters));
  file->integrals  = (DSSILayout){.prefix = "integral_", .contents = "cost integrals"};
  file->parameters = (DSSILayout){.prefix = "parameter_", .contents = "parameters"};
  if (totals->integral) PetscCall(DSSILayoutCreateTotal(file->comm, totals->integral, replicated[0], &file->integrals));
  if (totals->count[1]) PetscCall(DSSILayoutCreateTotal(file->comm, totals->columns[1][0], replicated[1], &file->parameters));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns this rank's share of their checksum */
static uint64_t TransferSpanTimes(DSSIFile file, PetscBool write, const DSSISnapshot *x)
{
  const PetscBool first = (PetscBool)(file->layout.first == 0 && file->layout.n > 0);
  const hsize_t   spans = (hsize_t)x->spans, start[3] = {0}, count[3] = {!write || first ? spans : 0, 1, 1};
  uint64_t        checksum = 0;

  if (spans && write) DSSIFileCreateDataset(file, "span_time", DSSI_H5_REAL, 1, &spans, NULL);
  if (spans) DSSIFileTransfer(file, "span_time", DSSI_H5_REAL, start, count, write, x->spantimes);
  for (hsize_t i = 0; i < spans && first && file->version >= 4; i++) checksum += DSSIMix(DSSIBits((double)x->spantimes[i]) + DSSIMix(i + 1));
  return checksum;
}

/* Writes the vectors that are not NULL with their checksums, or reads them and compares those. Without keep, reading only compares. */
PetscErrorCode DSSISnapshotTransferVectors(DSSIFile file, const DSSISnapshot *x, const DSSIDatasets *list, DSSIFileMode mode, PetscBool keep)
{
  const char *const names[DSSI_GROUPS]     = {"checksum", "integral_checksum", "sensitivity_checksum"};
  const PetscBool   write                  = (PetscBool)(mode == DSSI_FILE_CREATE);
  uint64_t          checksums[DSSI_GROUPS] = {0};
  PetscBool         used[DSSI_GROUPS]      = {PETSC_TRUE};

  PetscFunctionBegin;
  checksums[DSSI_GROUP_STATE] = TransferSpanTimes(file, write, x);
  for (const DSSIDataset *d = list->all; d < list->all + list->n; d++) {
    if (!*d->X) continue;
    used[d->group] = PETSC_TRUE;
    if (write) DSSIFileCreateVectors(file, d->layout, d->name, PETSC_FALSE);
    PetscCall(write ? DSSIFileWriteVector(file, d->layout, d->name, DSSI_NO_ROW, *d->X, &checksums[d->group]) : DSSIFileReadVector(file, d->layout, d->name, keep ? *d->X : NULL, &checksums[d->group]));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, checksums, DSSI_GROUPS, MPI_UINT64_T, MPI_SUM, file->comm));
  for (PetscInt g = 0; g < DSSI_GROUPS; g++) {
    uint64_t stored = checksums[g];

    if (used[g] && write) DSSIFilePut(file, names[g], H5T_NATIVE_UINT64, 0, &stored);
    else if (used[g]) DSSIFileGet(file, names[g], H5T_NATIVE_UINT64, 0, &stored);
    if (stored != checksums[g]) file->failed = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif
