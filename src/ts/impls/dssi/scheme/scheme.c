/*
  From what the user asked for to a tableau, or to an error that names the option at fault.

  Reference:
  J. Li, Y. Liu, K. Chen, H. Li and K. Yu, Order elevation of directly self-starting sub-step implicit integrators for transient dynamics.
*/
#include "schemeimpl.h"

/* A larger coefficient would leave a step less than half of its digits. */
#define MAX_COEFFICIENT (1 / PETSC_SQRT_MACHINE_EPSILON)

const char *const TSDSSIMembers[]    = {"dissipative", "elevated", "elevated_alt", "phase", "amplitude", "TSDSSIMember", "TS_DSSI_MEMBER_", NULL};
const char *const TSDSSINodesTypes[] = {"balanced", "nonlinear", "paper", "uniform", "stiff", "TSDSSINodes", "TS_DSSI_NODES_", NULL};

static const char *Prefix(const char prefix[])
{
  return prefix ? prefix : "";
}

/* Ends of a range are printed rounded inwards, so that they can be typed back. */
static double RoundUp(DSSIWide x)
{
  return (double)(ceill(x * 1e10L - 1e-6L) / 1e10L);
}

static double RoundDown(DSSIWide x)
{
  return -RoundUp(-x);
}

PetscErrorCode DSSICheckSubSteps(MPI_Comm comm, const char prefix[], PetscInt s)
{
  PetscFunctionBegin;
  PetscCheck(s != 7, comm, PETSC_ERR_ARG_OUTOFRANGE, "-%sts_dssi_s 7: no scheme of order 7 with 7 sub-steps is A-stable; use 1 to 6, or 8", Prefix(prefix));
  PetscCheck((s >= 1 && s <= DSSI_MAX_S) || s == 16 || s == 24, comm, PETSC_ERR_ARG_OUTOFRANGE, "-%sts_dssi_s %" PetscInt_FMT " is out of range; use 1 to 6, or 8, or the long steps 16 and 24", Prefix(prefix), s);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSICheckRadius(MPI_Comm comm, const char prefix[], PetscReal rho)
{
  PetscFunctionBegin;
  PetscCheck(rho >= -1 && rho <= 1, comm, PETSC_ERR_ARG_OUTOFRANGE, "-%sts_dssi_rho %.15g must be a number in [-1, 1]; 0 damps high frequencies most, 1 not at all", Prefix(prefix), (double)rho);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSICheckGamma1(MPI_Comm comm, const char prefix[], PetscReal gamma1)
{
  PetscFunctionBegin;
  PetscCheck(gamma1 > 0 && !PetscIsInfOrNanReal(gamma1), comm, PETSC_ERR_ARG_OUTOFRANGE, "-%sts_dssi_gamma1 %.15g must be a finite positive number", Prefix(prefix), (double)gamma1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSICheckGamma(MPI_Comm comm, const char prefix[], PetscInt n, const PetscReal gamma[])
{
  PetscFunctionBegin;
  PetscCheck(n >= 1 && n <= DSSI_MAX_S && n != 7, comm, PETSC_ERR_ARG_SIZ, "-%sts_dssi_gamma has %" PetscInt_FMT " nodes; give one for each sub-step: 1 to 6, or 8", Prefix(prefix), n);
  for (PetscInt i = 0; i < n; i++) {
    PetscCheck(!PetscIsInfOrNanReal(gamma[i]), comm, PETSC_ERR_ARG_OUTOFRANGE, "-%sts_dssi_gamma: node %" PetscInt_FMT " is %g; the nodes must be finite numbers", Prefix(prefix), i + 1, (double)gamma[i]);
    for (PetscInt j = 0; j < i; j++)
      PetscCheck(gamma[j] != gamma[i], comm, PETSC_ERR_ARG_WRONG, "-%sts_dssi_gamma: nodes %" PetscInt_FMT " and %" PetscInt_FMT " are both %.15g; the nodes must be distinct", Prefix(prefix), j + 1, i + 1, (double)gamma[i]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckStable(MPI_Comm comm, const char prefix[], const char option[], PetscInt s, PetscReal gamma1)
{
  DSSIInterval   stable[2];
  const PetscInt n              = DSSIStableIntervals(s, stable);
  char           allowed[2][64] = {"", ""};

  PetscFunctionBegin;
  if (DSSIIsAStable(s, gamma1)) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < n; i++) (void)snprintf(allowed[i], sizeof(allowed[i]), "%s[%.11g, %.11g%c", i ? " or " : "", RoundUp(stable[i].lower), RoundDown(stable[i].upper), isinf(stable[i].upper) ? ')' : ']');
  SETERRQ(comm, PETSC_ERR_ARG_OUTOFRANGE, "-%s%s: a first node of %.15g is not A-stable with s = %" PetscInt_FMT "; it must lie in %s%s", prefix, option, (double)gamma1, s, allowed[0], allowed[1]);
}

static PetscErrorCode CheckMember(MPI_Comm comm, const char prefix[], PetscInt s, TSDSSIMember member)
{
  static const struct {
    const char *name, *sizes;
  } members[] = {
    {"dissipative", "1, 2, 3, 4, 5, 6, 8"}, {"elevated", "1, 2, 3, 4, 5, 6"}, {"elevated_alt", "5, 6"}, {"phase", "3, 5"}, {"amplitude", "4, 6"},
  };

  PetscFunctionBegin;
  PetscCheck((size_t)member < PETSC_STATIC_ARRAY_LENGTH(members), comm, PETSC_ERR_ARG_OUTOFRANGE, "-%sts_dssi_member: %d is not a TSDSSIMember", prefix, (int)member);
  PetscCheck(strchr(members[member].sizes, '0' + (int)s), comm, PETSC_ERR_ARG_INCOMP, "-%sts_dssi_member %s exists for -%sts_dssi_s %s only, not %" PetscInt_FMT, prefix, members[member].name, prefix, members[member].sizes, s);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FirstNode(MPI_Comm comm, const char prefix[], const DSSISpec *spec, DSSIWide *gamma1)
{
  const PetscInt s = spec->s;

  PetscFunctionBegin;
  PetscCall(CheckMember(comm, prefix, s, spec->member));
  if (spec->source == DSSI_FROM_GAMMA) {
    PetscCall(DSSICheckGamma(comm, prefix, spec->ngamma, spec->gamma));
    PetscCheck(spec->ngamma == s, comm, PETSC_ERR_ARG_SIZ, "-%sts_dssi_gamma has %" PetscInt_FMT " nodes, but -%sts_dssi_s %" PetscInt_FMT " needs %" PetscInt_FMT, prefix, spec->ngamma, prefix, s, s);
    PetscCall(CheckStable(comm, prefix, "ts_dssi_gamma", s, spec->gamma[0]));
    *gamma1 = spec->gamma[0];
  } else if (spec->source == DSSI_FROM_GAMMA1) {
    PetscCall(DSSICheckGamma1(comm, prefix, spec->gamma[0]));
    PetscCall(CheckStable(comm, prefix, "ts_dssi_gamma1", s, spec->gamma[0]));
    PetscCheck(spec->gamma[0] <= MAX_COEFFICIENT / 2, comm, PETSC_ERR_ARG_OUTOFRANGE, "-%sts_dssi_gamma1 %g would drown the step in rounding errors; it must be below %.1e", prefix, (double)spec->gamma[0], (double)(MAX_COEFFICIENT / 2));
    *gamma1 = spec->gamma[0];
  } else if (spec->member != TS_DSSI_MEMBER_DISSIPATIVE) *gamma1 = DSSIGamma1FromMember(s, spec->member);
  else if (!DSSIGamma1FromRadius(s, spec->rho, gamma1) || *gamma1 > MAX_COEFFICIENT) {
    const DSSIInterval range = DSSIRadiusRange(s);

    SETERRQ(comm, PETSC_ERR_ARG_OUTOFRANGE, "-%sts_dssi_rho %.15g is out of range; with s = %" PetscInt_FMT " it must lie in %c%.10g, %.10g]", prefix, (double)spec->rho, s, s == 1 ? '(' : '[', RoundUp(range.lower), RoundDown(range.upper));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Construct(MPI_Comm comm, const char prefix[], const DSSISpec *spec, DSSITableau *T)
{
  const char *rule = NULL;
  double      largest;

  PetscFunctionBegin;
  if (spec->source == DSSI_FROM_GAMMA) {
    for (PetscInt i = 1; i < T->s; i++) T->c[i] = spec->gamma[i];
    DSSITableauFromNodes(T);
  } else if (spec->nodes == TS_DSSI_NODES_PAPER || (spec->source == DSSI_FROM_MEMBER && DSSIMemberIsElevated(spec->member))) {
    rule = "paper is at or near a pole of its rule";
    DSSITableauPaper(T);
  } else if (spec->nodes == TS_DSSI_NODES_UNIFORM) {
    rule = "uniform has repeated nodes or no tableau";
    DSSITableauUniform(T);
  } else if (spec->nodes == TS_DSSI_NODES_STIFF) {
    PetscCheck(DSSITableauStiff(T, PETSC_FALSE), comm, PETSC_ERR_ARG_INCOMP, "-%sts_dssi_nodes stiff does not exist for s = %" PetscInt_FMT ", rho = %g; use -%sts_dssi_s from 2 to 6 and -%sts_dssi_rho from 0 to 1", prefix, T->s,
               (double)DSSIRadius(T->s, T->c[0]), prefix, prefix);
  } else {
    PetscCheck(spec->nodes == TS_DSSI_NODES_BALANCED || spec->nodes == TS_DSSI_NODES_NONLINEAR, comm, PETSC_ERR_ARG_OUTOFRANGE, "-%sts_dssi_nodes: %d is not a TSDSSINodes", prefix, (int)spec->nodes);
    DSSITableauFamily(T, spec->nodes);
  }
  largest = (double)DSSITableauLargestCoefficient(T);
  if (largest <= MAX_COEFFICIENT) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(!rule, comm, PETSC_ERR_ARG_INCOMP, "-%sts_dssi_nodes %s for s = %" PetscInt_FMT ", rho = %g (largest coefficient %.1e); use balanced or nonlinear, or another rho", prefix, rule, T->s, (double)DSSIRadius(T->s, T->c[0]), largest);
  SETERRQ(comm, PETSC_ERR_ARG_WRONG, "-%sts_dssi_gamma: these nodes have no tableau of order %" PetscInt_FMT " (largest coefficient %.1e, limit %.1e); move one, or give -%sts_dssi_gamma1 alone", prefix, T->s, largest, (double)MAX_COEFFICIENT,
          prefix);
}

/* The last s stages of the tableau are sub-steps. */
static void Describe(const DSSITableau *T, PetscInt s, DSSIScheme *scheme)
{
  const PetscInt n = T->s;

  *scheme = (DSSIScheme){.s = s, .n = n, .first = n - s, .gamma = (PetscReal)T->A[n - 1][n - 1]};
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt j = 0; j <= i; j++) scheme->A[i * n + j] = (PetscReal)T->A[i][j];
    scheme->b[i] = (PetscReal)T->b[i];
    scheme->c[i] = (PetscReal)T->c[i];
  }
  DSSITableauLinearOrder(T, &scheme->order, &scheme->error);
  DSSITableauNonlinearOrder(T, &scheme->nonlinearorder, &scheme->nonlinearerror);
}

/* The scheme for the steps in which the stiff nodes lack their first K. Its radius is 0. */
void DSSISchemeBuildStarter(const DSSIScheme *stiff, DSSIScheme *starter)
{
  DSSITableau T = {.s = stiff->s, .c = {stiff->gamma}};

  (void)DSSITableauStiff(&T, PETSC_TRUE);
  Describe(&T, T.s, starter);
}

PetscErrorCode DSSISchemeBuild(MPI_Comm comm, const char prefix[], const DSSISpec *spec, DSSIScheme *scheme)
{
  const PetscInt s     = spec->s;
  DSSITableau    T     = {.s = s};
  DSSIWide       gamma = 0;

  PetscFunctionBegin;
  PetscCall(DSSICheckSubSteps(comm, prefix, s));
  if (s > DSSI_MAX_S) PetscFunctionReturn(DSSILongBuild(comm, Prefix(prefix), spec, scheme));
  PetscCall(FirstNode(comm, Prefix(prefix), spec, &gamma));
  T.c[0] = gamma;
  PetscCall(Construct(comm, Prefix(prefix), spec, &T));

  Describe(&T, s, scheme);
  scheme->rho  = (PetscReal)DSSIRadius(s, gamma);
  scheme->Rinf = (PetscReal)DSSIStabilityAtInfinity(s, gamma);
  if (spec->source == DSSI_FROM_MEMBER && spec->member == TS_DSSI_MEMBER_DISSIPATIVE) {
    /* Give back the very number that was asked for. */
    scheme->Rinf = scheme->rho == scheme->Rinf || spec->rho == 0 ? spec->rho : -spec->rho;
    scheme->rho  = spec->rho;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSISelectionInitialize(DSSISelection *selection)
{
  PetscFunctionBegin;
  *selection = (DSSISelection){.spec = {.s = 4, .nodes = TS_DSSI_NODES_BALANCED}};
  DSSISpecSetRadius(&selection->spec, 0.5);
  PetscCall(DSSISelectionUpdate(PETSC_COMM_SELF, NULL, selection));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Builds the scheme if the choice has changed */
PetscErrorCode DSSISelectionUpdate(MPI_Comm comm, const char prefix[], DSSISelection *selection)
{
  PetscFunctionBegin;
  if (!selection->current) PetscCall(DSSISchemeBuild(comm, prefix, &selection->spec, &selection->scheme));
  selection->current = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
