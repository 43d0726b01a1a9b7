static char help[] = "Time series and checkpoints: their contents, restarts on any number of ranks, and unfit files.\n";

#include "../common/problems.h"

#if defined(PETSC_HAVE_HDF5)
  #include <petscviewerhdf5.h>

  #define MAX_ROWS 128

/* The first unknown's column of a dataset, read with plain HDF5 */
static PetscErrorCode ReadColumn(const char path[], const char name[], int *rows, double values[])
{
  const hid_t   file = H5Fopen(path, H5F_ACC_RDONLY, H5P_DEFAULT), dataset = H5Dopen2(file, name, H5P_DEFAULT), space = H5Dget_space(dataset);
  const hsize_t start[3] = {0};
  hsize_t       shape[3] = {0};
  hid_t         memory;

  PetscFunctionBeginUser;
  Expect(H5Sget_simple_extent_dims(space, shape, NULL) > 0 && shape[0] <= MAX_ROWS, "Cannot read %s in %s", name, path);
  *rows    = (int)shape[0];
  shape[1] = shape[2] = 1;
  memory              = H5Screate_simple(1, shape, NULL);
  Expect(H5Sselect_hyperslab(space, H5S_SELECT_SET, start, NULL, shape, NULL) >= 0 && H5Dread(dataset, H5T_NATIVE_DOUBLE, memory, space, H5P_DEFAULT, values) >= 0, "Cannot read %s in %s", name, path);
  Expect(H5Sclose(memory) + H5Sclose(space) + H5Dclose(dataset) + H5Fclose(file) == 0, "Cannot close %s", path);
  PetscCall(PetscBarrier(NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The file must hold the exact solution at the times 0, dt, 2 dt, ... */
static PetscErrorCode ExpectSeries(const Problem *problem, const char path[], int count, double dt, int derivatives)
{
  double t[MAX_ROWS], values[MAX_ROWS];
  int    rows = 0;

  PetscFunctionBeginUser;
  PetscCall(ReadColumn(path, "time", &rows, t));
  ExpectEqual(rows, count);
  for (int k = 0; k <= derivatives; k++) {
    PetscCall(ReadColumn(path, k == problem->order ? "a" : k ? "v" : "u", &rows, values));
    ExpectEqual(rows, count);
    for (int i = 0; i < rows; i++) {
      const State x = problem->exact(problem, i * dt);

      ExpectBelow(fabs(t[i] - i * dt), 1e-13);
      ExpectBelow(fabs(values[i] - (k == 2 ? x.a : k ? x.v : x.u)[0]), 1e-6);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

  #define SERIES "-ts_dssi_s 6 -ts_dssi_monitor_hdf5 series.h5"

static PetscErrorCode Series(void)
{
  Problem problems[] = {Cooling(), Oscillator(0.1, 1, 0, 1.7)};
  Result  result;

  PetscFunctionBeginUser;
  for (int p = 0; p < 2; p++) {
    PetscCall(ProblemSolve(&problems[p], 0.1, 1, SERIES, &result));
    PetscCall(ExpectSeries(&problems[p], "series.h5", 11, 0.1, p));
    PetscCall(ProblemSolve(&problems[p], 0.1, 1, SERIES " -ts_dssi_monitor_hdf5_interval 3 -ts_dssi_monitor_hdf5_acceleration", &result));
    PetscCall(ExpectSeries(&problems[p], "series.h5", 4, 0.3, p + 1));
    PetscCall(ProblemSolve(&problems[p], 0.1, 0.98, SERIES " -ts_dssi_monitor_hdf5_dt 0.07 -ts_dssi_monitor_hdf5_acceleration -ts_adapt_type basic -ts_rtol 1e-8 -ts_atol 1e-8 -ts_exact_final_time interpolate", &result));
    PetscCall(ExpectSeries(&problems[p], "series.h5", 15, 0.07, p + 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No row lies beyond an interpolated final time or in a step that was taken back. */
static PetscErrorCode UndoneSteps(void)
{
  Problem problem = Cooling();
  Result  result;
  double  t[MAX_ROWS] = {0};
  int     rows        = 0;
  TS      ts;

  PetscFunctionBeginUser;
  PetscCall(ProblemSolve(&problem, 0.1, 0.25, SERIES " -ts_exact_final_time interpolate", &result));
  PetscCall(ReadColumn("series.h5", "time", &rows, t));
  Expect(rows == 4 && t[3] == 0.25, "%d rows", rows);
  PetscCall(ProblemCreate(&problem, 0.1, 0.5, SERIES " -ts_max_steps 3", &ts));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(TSRollBack(ts));
  PetscCall(TSSetMaxSteps(ts, 10));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(ProblemDestroy(&ts));
  PetscCall(ExpectSeries(&problem, "series.h5", 6, 0.1, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

  #define SAVE    " -ts_dssi_checkpoint saved.h5 -ts_dssi_checkpoint_interval 5"
  #define RESTART " -ts_dssi_restart saved.h5"

/* The first run stops two steps past its checkpoint. */
static PetscErrorCode Restart(void)
{
  const char *const cases[] = {
    "", "-ts_dssi_s 6 -ts_dssi_rho 0.1", "-ts_adapt_type basic", "-ts_adapt_type dsp -ts_dssi_s 5", "-ts_adapt_type dsp -ts_adapt_dsp_filter H312PID -ts_rtol 1e-6 -ts_atol 1e-6", "-ts_dt 0.07 -ts_exact_final_time interpolate"};
  Problem problems[] = {Cooling(), Duffing()};
  Result  whole, result;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++)
    for (int p = 0; p < 2; p++) {
      PetscCall(ProblemSolve(&problems[p], 0.1, 8, cases[i], &whole));
      PetscCall(ProblemSolve(&problems[p], 0.1, 8, Format("%s -ts_max_steps 17" SAVE, cases[i]), &result));
      /* Case 1 takes its scheme from the file */
      PetscCall(ProblemSolve(&problems[p], 0.1, 8, Format("%s" RESTART, i == 1 ? "" : cases[i]), &result));
      Expect(result.steps == whole.steps && StateDistance(&problems[p], result.end, whole.end) < 1e-8, "%s, problem %d: %d steps against %d, difference %g", cases[i], p, (int)result.steps, (int)whole.steps,
             StateDistance(&problems[p], result.end, whole.end));
      ExpectBelow(result.solves, whole.solves - 40);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RestartSeries(void)
{
  Problem problem = Oscillator(0.1, 1, 0, 1.7);
  Result  result;
  TS      ts;

  PetscFunctionBeginUser;
  for (int regular = 0; regular < 2; regular++) {
    const char *const series = regular ? SERIES " -ts_dssi_monitor_hdf5_dt 0.04" : SERIES;

    PetscCall(ProblemSolve(&problem, 0.1, 2, Format("%s -ts_max_steps 13" SAVE, series), &result));
    PetscCall(ProblemSolve(&problem, 0.1, 2, Format("%s" RESTART, series), &result));
    PetscCall(ExpectSeries(&problem, "series.h5", regular ? 51 : 21, regular ? 0.04 : 0.1, 1));
  }
  PetscCall(ProblemSolve(&problem, 0.1, 0.5, SERIES, &result));
  PetscCall(ProblemCreate(&problem, 0.1, 2, SERIES RESTART, &ts));
  ExpectError(TSSolve(ts, NULL), "gap");
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Crossing(TS ts, PetscReal t, Vec U, DSSIEventValue *value, void *ctx)
{
  double u = 0;

  PetscFunctionBeginUser;
  PetscCall(Read(U, 1, &u));
  *value = u;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The checkpoint is the last step before u crosses zero, and lies between two times of the span. */
static PetscErrorCode RestartWithStops(void)
{
  Problem   problem = Duffing();
  PetscReal times[] = {0, 0.5, 1.13, 1.5}, t;
  PetscBool stop    = PETSC_TRUE;
  PetscInt  falling = -1;

  PetscFunctionBeginUser;
  for (int i = 0; i < 3; i++) {
    TS ts;

    PetscCall(ProblemCreate(&problem, 0.1, 1.5, !i ? "-ts_max_steps 11 -ts_dssi_checkpoint saved.h5" : i == 1 ? RESTART : RESTART " -ts_max_steps 12", &ts));
    if (i < 2) PetscCall(TSSetEventHandler(ts, 1, &falling, &stop, Crossing, NULL, NULL));
    else PetscCall(TSSetTimeSpan(ts, 4, times));
    PetscCall(TSSolve(ts, NULL));
    PetscCall(TSGetTime(ts, &t));
    if (i) ExpectBelow(fabs(i == 1 ? problem.exact(&problem, t).u[0] : t - 1.13), 1e-4);
    PetscCall(ProblemDestroy(&ts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A program may set up first, and fill in its initial state afterwards. */
static PetscErrorCode LateInitialState(void)
{
  Problem     problem = Oscillator(0.1, 1, 0, 1.7);
  Result      whole, result;
  const char *name;
  PetscInt    interval;
  TS          ts;
  Vec         U;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&problem, 0.1, 1.2, "", &ts));
  PetscCall(TSDSSISetCheckpoint(ts, "saved.h5", 5));
  PetscCall(TSDSSIGetCheckpoint(ts, &name, &interval));
  Expect(!strcmp(name, "saved.h5") && interval == 5, "The getter differs from the setter");
  PetscCall(TSSolve(ts, NULL));
  PetscCall(ProblemGetResult(&problem, ts, &whole));
  PetscCall(TSDSSISetRestart(ts, "saved.h5"));
  PetscCall(TSSetUp(ts));
  PetscCall(TSGetSolution(ts, &U));
  PetscCall(VecSet(U, 99));
  PetscCall(TSSetTime(ts, 0));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(ProblemGetResult(&problem, ts, &result));
  ExpectBelow(StateDistance(&problem, result.end, whole.end), 1e-13);
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies saved.h5 to unfit.h5, cut to a share of its length, and with the first copy of a number in it spoilt */
static PetscErrorCode Spoil(double share, const double *number)
{
  static char bytes[1 << 16];
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  if (!rank) {
    FILE  *file = fopen("saved.h5", "rb");
    size_t size = file ? fread(bytes, 1, sizeof(bytes), file) : 0, i = 0;

    Expect(size > 0 && !fclose(file), "Cannot read saved.h5");
    while (number && i + 8 <= size && memcmp(bytes + i, (const char *)number, 8) != 0) i++;
    if (number) bytes[i] ^= 1;
    size = (size_t)(share * (double)size);
    file = fopen("unfit.h5", "wb");
    Expect(file && fwrite(bytes, 1, size, file) == size && !fclose(file), "Cannot write unfit.h5");
  }
  PetscCall(PetscBarrier(NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetVersion(int version)
{
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  if (!rank) {
    const hid_t file = H5Fopen("unfit.h5", H5F_ACC_RDWR, H5P_DEFAULT), attribute = H5Aopen(file, "format_version", H5P_DEFAULT);

    Expect(H5Awrite(attribute, H5T_NATIVE_INT, &version) + H5Aclose(attribute) + H5Fclose(file) == 0, "Cannot edit unfit.h5");
  }
  PetscCall(PetscBarrier(NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error must name the file and the cause, and the TS must then run as if nothing had been asked. */
static PetscErrorCode ExpectRefusal(Problem *problem, const char option[], const char path[], const char cause[])
{
  Result    result;
  PetscReal t, dt;
  PetscInt  s;
  TS        ts;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(problem, 0.125, 1, Format("%s %s", option, path), &ts));
  ExpectError(TSSolve(ts, NULL), path);
  ExpectError(TSSolve(ts, NULL), cause);
  PetscCall(ProblemGetResult(problem, ts, &result));
  PetscCall(TSGetTime(ts, &t));
  PetscCall(TSGetTimeStep(ts, &dt));
  PetscCall(TSDSSIGetSubSteps(ts, &s));
  Expect(!result.steps && t == 0 && dt == 0.125 && s == 4 && StateDistance(problem, result.end, problem->exact(problem, 0)) == 0, "%s changed the state", path);
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UnfitFiles(void)
{
  const char *const restart = "-ts_dssi_restart";
  Problem           problem = Duffing(), other = Cooling();
  Result            result;
  PetscViewer       viewer;

  PetscFunctionBeginUser;
  PetscCall(ProblemSolve(&problem, 0.1, 0.5, SERIES SAVE, &result));
  PetscCall(ExpectRefusal(&problem, restart, "missing.h5", "No such file"));
  PetscCall(ExpectRefusal(&problem, restart, "series.h5", "not a dssi checkpoint"));
  PetscCall(ExpectRefusal(&other, restart, "saved.h5", "unknowns"));
  for (int i = 0; i < 4; i++) {
    PetscCall(Spoil(0.33 * i, NULL));
    PetscCall(ExpectRefusal(&problem, restart, "unfit.h5", "truncated"));
  }
  PetscCall(Spoil(1, result.end.v));
  PetscCall(ExpectRefusal(&problem, restart, "unfit.h5", "checksum"));
  PetscCall(Spoil(1, NULL));
  PetscCall(SetVersion(5));
  PetscCall(ExpectRefusal(&problem, restart, "unfit.h5", "format version 5"));
  PetscCall(PetscViewerHDF5Open(PETSC_COMM_WORLD, "foreign.h5", FILE_MODE_WRITE, &viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(ExpectRefusal(&problem, restart, "foreign.h5", "not a dssi checkpoint"));
  PetscCall(PetscViewerASCIIOpen(PETSC_COMM_WORLD, "text.h5", &viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer, "Some other kind of file\n"));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(ExpectRefusal(&problem, restart, "text.h5", "not an HDF5 file"));
  PetscCall(ExpectRefusal(&problem, "-ts_dssi_checkpoint_interval 1000 -ts_dssi_checkpoint", "nowhere/saved.h5", "cannot be written"));
  PetscCall(ExpectRefusal(&problem, "-ts_dssi_monitor_hdf5", "nowhere/series.h5", "cannot be written"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BadSettings(void)
{
  Problem problem = Duffing();
  TS      ts;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&problem, 0.1, 1, SERIES, &ts));
  ExpectError(TSDSSISetMonitorHDF5(ts, "series.h5", 0, 0, PETSC_FALSE), "-ts_dssi_monitor_hdf5_interval");
  ExpectError(TSDSSISetMonitorHDF5(ts, "series.h5", 1, -1, PETSC_FALSE), "-ts_dssi_monitor_hdf5_dt");
  ExpectError(TSDSSISetMonitorHDF5(ts, "series.h5", 2, 0.1, PETSC_FALSE), "contradict");
  ExpectError(TSDSSISetCheckpoint(ts, "saved.h5", 0), "-ts_dssi_checkpoint_interval");
  ExpectError(TSDSSISetCheckpoint(ts, "series.h5", 1), "cannot share a file");
  ExpectError(TSDSSISetRestart(ts, ""), "needs a file name");
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Series, UndoneSteps, Restart, RestartSeries, RestartWithStops, LateInitialState, UnfitFiles, BadSettings)
#else
TEST_MAIN(NULL)
#endif

/*TEST
  1 hdf5:
  2 hdf5:
TEST*/
