/* The options that choose the scheme, and its part of TSView(). */
#include "dssiimpl.h"

/* Which options are in the database */
typedef struct {
  PetscBool s, rho, member, gamma1, gamma, nodes;
} Given;

/*
  PETSc passes over an option that has no value, cuts a long list short, and reports a malformed number without the option's name.
  So the text is checked first. n returns the length of a list, and is NULL for a single number.
*/
static PetscErrorCode CheckNumbers(TS ts, const char name[], PetscBool integer, const char allowed[], PetscInt *n)
{
  const char *text;
  char       *end = NULL;
  PetscBool   set, valid;
  PetscInt    count = 0;

  PetscFunctionBegin;
  PetscCall(PetscOptionsFindPair(((PetscObject)ts)->options, ((PetscObject)ts)->prefix, name, &text, &set));
  if (!set) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(text && text[0], PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONG, "-%s%s needs a value: %s", TSDSSIPrefix(ts), name + 1, allowed);
  do {
    const char *start = count++ ? end + 1 : text;

    if (integer) valid = (PetscBool)(strtoul(start, &end, 10) <= INT_MAX);
    else valid = (PetscBool)(fabs(strtod(start, &end)) <= PETSC_MAX_REAL);
    if (end == start) valid = PETSC_FALSE;
  } while (valid && n && *end == ',');
  PetscCheck(valid && !*end, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONG, "-%s%s %s is not valid; give %s", TSDSSIPrefix(ts), name + 1, text, allowed);
  if (n) *n = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckKeyword(TS ts, const char name[], const char *const keywords[], const char allowed[])
{
  const char *text;
  PetscEnum   value;
  PetscBool   set, found;

  PetscFunctionBegin;
  PetscCall(PetscOptionsFindPair(((PetscObject)ts)->options, ((PetscObject)ts)->prefix, name, &text, &set));
  if (!set) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(text && text[0], PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONG, "-%s%s needs a value: %s", TSDSSIPrefix(ts), name + 1, allowed);
  PetscCall(PetscEnumFind(keywords, text, &value, &found));
  PetscCheck(found, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_UNKNOWN_TYPE, "-%s%s %s is unknown; use %s", TSDSSIPrefix(ts), name + 1, text, allowed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Overwrites the fields of asked for which there is an option */
static PetscErrorCode ReadOptions(TS ts, DSSIOptionItems PetscOptionsObject, DSSISpec *asked, PetscReal *gamma1, Given *given)
{
  PetscEnum member = (PetscEnum)asked->member, nodes = (PetscEnum)asked->nodes;

  PetscFunctionBegin;
  PetscCall(CheckNumbers(ts, "-ts_dssi_s", PETSC_TRUE, "an integer from 1 to 6, or 8, 16 or 24", NULL));
  PetscCall(CheckNumbers(ts, "-ts_dssi_rho", PETSC_FALSE, "a number in [-1, 1]", NULL));
  PetscCall(CheckNumbers(ts, "-ts_dssi_gamma1", PETSC_FALSE, "a positive number", NULL));
  PetscCall(CheckNumbers(ts, "-ts_dssi_gamma", PETSC_FALSE, "one finite number for each sub-step, separated by commas alone", &asked->ngamma));
  PetscCall(CheckKeyword(ts, "-ts_dssi_member", TSDSSIMembers, "dissipative, elevated, elevated_alt, phase or amplitude"));
  PetscCall(CheckKeyword(ts, "-ts_dssi_nodes", TSDSSINodesTypes, "balanced, nonlinear, paper, uniform or stiff"));
  if (asked->ngamma > DSSI_MAX_S) PetscCall(DSSICheckGamma(PetscObjectComm((PetscObject)ts), TSDSSIPrefix(ts), asked->ngamma, asked->gamma));

  PetscCall(PetscOptionsInt("-ts_dssi_s", "Number of sub-steps: 1 to 6, or 8; 16 or 24 for long steps", "TSDSSISetSubSteps", asked->s, &asked->s, &given->s));
  PetscCall(PetscOptionsReal("-ts_dssi_rho", "Spectral radius at infinite frequency: 0 damps most, 1 least", "TSDSSISetRadius", asked->rho, &asked->rho, &given->rho));
  PetscCall(PetscOptionsEnum("-ts_dssi_member", "Member of the family with s sub-steps", "TSDSSISetMember", TSDSSIMembers, member, &member, &given->member));
  PetscCall(PetscOptionsEnum("-ts_dssi_nodes", "Rule for the nodes after the first", "TSDSSISetNodes", TSDSSINodesTypes, nodes, &nodes, &given->nodes));
  PetscCall(PetscOptionsReal("-ts_dssi_gamma1", "First node, in place of a radius or a member", "TSDSSISetGamma1", *gamma1, gamma1, &given->gamma1));
  PetscCall(PetscOptionsRealArray("-ts_dssi_gamma", "All nodes, in place of a rule", "TSDSSISetGamma", asked->gamma, &asked->ngamma, &given->gamma));
  asked->member = (TSDSSIMember)member;
  asked->nodes  = (TSDSSINodes)nodes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckContradictions(TS ts, const DSSISpec *asked, const Given *given)
{
  MPI_Comm    comm   = PetscObjectComm((PetscObject)ts);
  const char *prefix = TSDSSIPrefix(ts), *first[4];
  char        member[32];
  PetscInt    n = 0;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(member, sizeof(member), "member %s", TSDSSIMembers[asked->member]));
  if (given->member && asked->member != TS_DSSI_MEMBER_DISSIPATIVE) first[n++] = member;
  if (given->rho) first[n++] = "rho";
  if (given->gamma1) first[n++] = "gamma1";
  if (given->gamma) first[n++] = "gamma";
  PetscCheck(n < 2, comm, PETSC_ERR_ARG_INCOMP, "-%sts_dssi_%s contradicts -%sts_dssi_%s: each fixes the first node and the radius, so give only one", prefix, first[0], prefix, first[1]);
  PetscCheck(!given->gamma || !given->nodes, comm, PETSC_ERR_ARG_INCOMP, "-%sts_dssi_nodes contradicts -%sts_dssi_gamma: each places the nodes, so give only one", prefix, prefix);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSDSSISelectionSetFromOptions(TS ts, DSSIOptionItems PetscOptionsObject)
{
  MPI_Comm       comm   = PetscObjectComm((PetscObject)ts);
  const char    *prefix = TSDSSIPrefix(ts);
  DSSISelection *selection;
  DSSISpec       asked, spec;
  PetscReal      gamma1;
  Given          given = {.s = PETSC_FALSE};

  PetscFunctionBegin;
  PetscCall(TSDSSIGetSelection(ts, &selection));
  asked = spec = selection->spec;
  asked.ngamma = PetscMin(spec.s, DSSI_MAX_S);
  if (selection->current) PetscCall(PetscArraycpy(asked.gamma, selection->scheme.c + selection->scheme.first, PetscMin(spec.s, DSSI_MAX_S))); /* for -help to show */
  gamma1 = selection->current ? selection->scheme.gamma : asked.gamma[0];
  PetscCall(ReadOptions(ts, PetscOptionsObject, &asked, &gamma1, &given));
  PetscCall(CheckContradictions(ts, &asked, &given));

  if (given.member) DSSISpecSetMember(&spec, asked.member);
  if (given.rho) DSSISpecSetRadius(&spec, asked.rho);
  if (given.gamma1) DSSISpecSetGamma1(&spec, gamma1);
  if (given.gamma) {
    PetscCall(DSSICheckGamma(comm, prefix, asked.ngamma, asked.gamma));
    DSSISpecSetGamma(&spec, asked.ngamma, asked.gamma);
  }
  if (given.s) spec.s = asked.s;
  if (given.nodes) {
    PetscCheck(!DSSIMemberIsElevated(spec.member) || asked.nodes == TS_DSSI_NODES_PAPER, comm, PETSC_ERR_ARG_INCOMP, "-%sts_dssi_nodes %s contradicts -%sts_dssi_member %s, which has no free nodes; only paper is allowed", prefix,
               TSDSSINodesTypes[asked.nodes], prefix, TSDSSIMembers[spec.member]);
    DSSISpecSetNodes(&spec, asked.nodes);
  }
  PetscCall(DSSISchemeBuild(comm, prefix, &spec, &selection->scheme));
  selection->spec    = spec;
  selection->current = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewNodes(const DSSISpec *spec, const DSSIScheme *scheme, PetscViewer viewer)
{
  const char *rule = spec->source == DSSI_FROM_GAMMA ? "given" : DSSIMemberIsElevated(spec->member) ? "fixed by the member" : TSDSSINodesTypes[spec->nodes];
  char        list[DSSI_MAX_STAGES * 16];
  size_t      length = 0;
  PetscReal   first = scheme->c[scheme->first], last = first, largest = 0;

  PetscFunctionBegin;
  for (PetscInt i = scheme->first; i < scheme->n; i++) {
    length += (size_t)snprintf(list + length, sizeof(list) - length, " %g", (double)scheme->c[i]);
    first   = PetscMin(first, scheme->c[i]);
    last    = PetscMax(last, scheme->c[i]);
    largest = PetscMax(largest, PetscAbsReal(scheme->b[i]));
    for (PetscInt j = 0; j <= i; j++) largest = PetscMax(largest, PetscAbsReal(scheme->A[i * scheme->n + j]));
  }
  PetscCall(PetscViewerASCIIPrintf(viewer, "  Nodes (%s):%s\n", rule, list));
  if (first >= 0 && last <= 1) PetscCall(PetscViewerASCIIPrintf(viewer, "  Sub-step times: t + [%g, %g] dt, inside the step\n", (double)first, (double)last));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  Sub-step times: t + [%g, %g] dt, outside the step by up to %g dt\n", (double)first, (double)last, (double)PetscMax(-first, last - 1)));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  Largest coefficient: %.3g\n", (double)largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSDSSISelectionView(TS ts, PetscViewer viewer)
{
  DSSISelection    *selection;
  const DSSIScheme *scheme;
  PetscReal         angle;

  PetscFunctionBegin;
  PetscCall(TSDSSIGetSelection(ts, &selection));
  PetscCall(TSDSSIGetScheme(ts, &scheme));
  angle = DSSISchemeStabilityAngle(scheme);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  Sub-steps: s = %" PetscInt_FMT ", member %s\n", scheme->s, TSDSSIMembers[selection->spec.member]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  Order: %" PetscInt_FMT " on linear problems, %" PetscInt_FMT " on nonlinear problems\n", DSSISchemeForcedOrder(scheme), scheme->nonlinearorder));
  if (scheme->band > 0) PetscCall(PetscViewerASCIIPrintf(viewer, "  Long step: fitted up to omega dt = %g, with order %" PetscInt_FMT " on free vibrations\n", (double)scheme->band, scheme->order));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  High-frequency radius: rho = %g, R(infinity) = %g\n", (double)scheme->rho, (double)scheme->Rinf));
  if (angle == 90) PetscCall(PetscViewerASCIIPrintf(viewer, "  Stability: A-stable\n"));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  Stability: A(alpha)-stable, alpha = %.8f degrees\n", (double)angle));
  PetscCall(ViewNodes(&selection->spec, scheme, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
