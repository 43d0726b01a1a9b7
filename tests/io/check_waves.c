static char help[] = "For the scripts that test files: checks with plain HDF5 that a series written by waves holds cosines, and prints its length.\n\
  -series FILE\n\
  -dt X         the rows must be this far apart\n\
  -tolerance X\n";

#include "../common/testing.h"

#if defined(PETSC_HAVE_HDF5)
  #include <petscviewerhdf5.h>

/* shape is rows, unknowns, and 2 for complex numbers */
static PetscErrorCode ReadDataset(hid_t file, const char name[], hsize_t shape[3], double **values)
{
  const hid_t dataset = H5Dopen2(file, name, H5P_DEFAULT), space = H5Dget_space(dataset);

  PetscFunctionBeginUser;
  shape[0] = shape[1] = shape[2] = 1;
  Expect(H5Sget_simple_extent_dims(space, shape, NULL) > 0, "There is no /%s", name);
  PetscCall(PetscMalloc1(shape[0] * shape[1] * shape[2], values));
  Expect(H5Dread(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, *values) + H5Sclose(space) + H5Dclose(dataset) == 0, "Cannot read /%s", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(void)
{
  char      path[PETSC_MAX_PATH_LEN] = "";
  PetscReal dt = 0, tolerance = 1e-4;
  hsize_t   times[3], us[3], vs[3], rows, width;
  double   *t, *u, *v;
  hid_t     file;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-series", path, sizeof(path), NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-dt", &dt, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-tolerance", &tolerance, NULL));
  file = H5Fopen(path, H5F_ACC_RDONLY, H5P_DEFAULT);
  PetscCall(ReadDataset(file, "time", times, &t));
  PetscCall(ReadDataset(file, "u", us, &u));
  PetscCall(ReadDataset(file, "v", vs, &v));
  rows  = PetscMin(times[0], PetscMin(us[0], vs[0]));
  width = us[1] * us[2];
  Expect(rows > 1 && t[0] == 0, "The series does not start at 0");
  for (hsize_t i = 1; i < rows; i++) {
    Expect(dt > 0 ? fabs(t[i] - dt * (double)i) < 1e-9 : t[i] > t[i - 1], "Row %d has time %g", (int)i, t[i]);
    for (hsize_t j = 0; j < width; j += us[2]) {
      /* Each column must keep the frequency that it began with */
      const double omega = -v[width + j] / sqrt(1 - u[width + j] * u[width + j]);

      ExpectBelow(hypot(u[i * width + j] - cos(omega * t[i]), v[i * width + j] / omega + sin(omega * t[i])), tolerance);
    }
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%d\n", (int)rows));
  Expect(H5Fclose(file) == 0, "Cannot close %s", path);
  PetscCall(PetscFree(t));
  PetscCall(PetscFree(u));
  PetscCall(PetscFree(v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Check)
#else
TEST_MAIN(NULL)
#endif
