/* Which states go into a series or an animation, and when. */
#include "ioimpl.h"

/* A row's time may differ from a step's by accumulated rounding */
static PetscReal Slack(const DSSIStream *stream)
{
  return stream->dt * 1e-9;
}

/* Drops the rows after the current time, which a rollback or a restart has undone */
static PetscErrorCode Trim(DSSIFiles files, DSSIStream *stream, const DSSIStreamOps *ops)
{
  PetscInt rows = stream->rows;

  PetscFunctionBegin;
  for (; rows > 0; rows--) {
    PetscCall(ops->gettime(files, rows - 1, &stream->last));
    if (stream->last <= files->ts->ptime + Slack(stream)) break;
  }
  if (rows) PetscCall(ops->gettime(files, 0, &stream->first));
  PetscCheck(stream->due == PETSC_MIN_REAL || (rows && stream->last >= stream->due), PetscObjectComm((PetscObject)files->ts), PETSC_ERR_FILE_UNEXPECTED, "The %s %s ends before time %g, so continuing it would leave a gap: name another file",
             stream == &files->series ? "series" : "animation", stream->name, (double)stream->due);
  stream->due = PETSC_MIN_REAL;
  PetscCall(ops->setrows(files, stream->rows = rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Append(DSSIFiles files, DSSIStream *stream, const DSSIStreamOps *ops, PetscReal t)
{
  TS              ts     = files->ts;
  const PetscInt  order  = files->step->order;
  const PetscReal at     = t < ts->ptime - Slack(stream) ? t : ts->ptime;
  const PetscBool inside = (PetscBool)(at != ts->ptime);
  Vec             X[4]   = {ts->vec_sol, ts->vec_dot, NULL, NULL};

  PetscFunctionBegin;
  if (!files->work && (inside || stream->acceleration)) PetscCall(VecDuplicateVecs(ts->vec_sol, 3, &files->work));
  if (inside) {
    for (PetscInt k = 0; k < order; k++) X[k] = files->work[k];
    PetscCall(DSSIOutputInterpolate(files->output, at, X[0], X[1]));
  }
  if (stream->acceleration) {
    PetscCall(DSSIOutputGetAcceleration(files->output, at, X[0], X[1], files->work[2]));
    X[order] = files->work[2];
  }
  PetscCall(ops->append(files, t, X));
  if (!stream->rows++) stream->first = t;
  stream->last = t;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes the rows that are due by now; it may be called any number of times for one state */
PetscErrorCode DSSIStreamAdvance(DSSIFiles files, DSSIStream *stream, const DSSIStreamOps *ops)
{
  TS                ts   = files->ts;
  const DSSIRecord *last = &files->step->last;
  const PetscReal   dt   = stream->dt;
  /* TSSolve() will come back from beyond an interpolated final time */
  const PetscReal end = ts->exact_final_time == TS_EXACTFINALTIME_INTERPOLATE ? PetscMin(ts->ptime, ts->max_time) : ts->ptime;

  PetscFunctionBegin;
  if (!stream->open) PetscCall(ops->open(files));
  if (!stream->open || (stream->rows && stream->last > ts->ptime + Slack(stream))) PetscCall(Trim(files, stream, ops));
  stream->open = stream->continues = PETSC_TRUE;
  if (!stream->rows) PetscCall(Append(files, stream, ops, ts->ptime));
  if (dt > 0) {
    const PetscReal first = stream->first, known = last->h > 0 ? last->t : ts->ptime - Slack(stream);
    /* Times before the last step, or before a TSReset(), are out of reach */
    const PetscReal next = PetscMax(PetscFloorReal((stream->last - first) / dt + 1e-6) + 1, PetscFloorReal((known - first) / dt));

    PetscCheck(end + dt > end && end - first + dt > end - first, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_OUTOFRANGE, "At time %g, the interval of %g between the rows of %s is lost in rounding: write by steps", (double)end, (double)dt,
               stream->name);
    for (PetscInt64 k = (PetscInt64)next; first + (PetscReal)k * dt <= end + Slack(stream); k++)
      if (first + (PetscReal)k * dt >= known) PetscCall(Append(files, stream, ops, first + (PetscReal)k * dt));
  } else if (ts->steps % stream->interval == 0 && end == ts->ptime && end > stream->last) PetscCall(Append(files, stream, ops, end));
  PetscFunctionReturn(PETSC_SUCCESS);
}
