static char help[] = "The paper's schemes match tableaus computed in 60-digit arithmetic.\n\
Each block of the -tableaus file holds a line of options, the nodes, the lower triangle of A, and the weights.\n\n";

#include "../common/schemes.h"

/* To 12 digits of the largest number in the row */
static PetscErrorCode ExpectNumbers(FILE *file, int n, const double values[])
{
  PetscFunctionBeginUser;
  for (int i = 0; i < n; i++) {
    char text[64];

    Expect(fscanf(file, "%63s", text) == 1, "The file ends early");
    ExpectBelow(fabs(values[i] - strtod(text, NULL)), 1e-12 * Distance(n, values, (double[MAX_S]){0}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestTableaus(void)
{
  char  path[PETSC_MAX_PATH_LEN] = "", options[128];
  FILE *file;
  int   blocks = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-tableaus", path, sizeof(path), NULL));
  PetscCall(PetscFOpen(PETSC_COMM_SELF, path, "r", &file));
  for (; fscanf(file, " %127[^\n]", options) == 1; blocks++) {
    Tableau T;
    TS      ts;

    PetscCall(SchemeCreate(options, &ts));
    PetscCall(GetTableau(ts, &T));
    PetscCall(ExpectNumbers(file, T.s, T.c));
    for (int i = 0; i < T.s; i++) PetscCall(ExpectNumbers(file, i + 1, T.A[i]));
    PetscCall(ExpectNumbers(file, T.s, T.b));
    PetscCall(TSDestroy(&ts));
  }
  PetscCall(PetscFClose(PETSC_COMM_SELF, file));
  ExpectEqual(blocks, 12);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TestTableaus)

/*TEST
  1: -tableaus $ROOT/tests/data/tableaus.txt
TEST*/
