/* The public functions that choose the scheme. Of those that fix the first node, the last one called wins. */
#include "dssiimpl.h"

/* The choice for a setter to change, or NULL if ts is of another type */
static PetscErrorCode TSDSSIEditSpec(TS ts, DSSISpec **spec)
{
  DSSISelection *selection;
  PetscBool      match;

  PetscFunctionBegin;
  *spec = NULL;
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSDSSI, &match));
  if (!match) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSDSSIGetSelection(ts, &selection));
  selection->current = PETSC_FALSE;
  *spec              = &selection->spec;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSISetSubSteps - Sets the number of sub-steps, which is the number of implicit solves in a step and the order on linear problems

  Logically Collective

  Input Parameters:
+ ts - the `TS` context
- s  - 1 to 6, or 8; 16 or 24 for long steps

  Options Database Key:
. -ts_dssi_s <4> - the number of sub-steps

  Level: beginner

  Note:
  No scheme of order 7 with 7 sub-steps is A-stable.

.seealso: `TSDSSI`, `TSDSSIGetSubSteps()`, `TSDSSISetRadius()`, `TSDSSIGetOrder()`
@*/
PetscErrorCode TSDSSISetSubSteps(TS ts, PetscInt s)
{
  DSSISpec *spec;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscValidLogicalCollectiveInt(ts, s, 2);
  PetscCall(TSDSSIEditSpec(ts, &spec));
  if (!spec) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSICheckSubSteps(PetscObjectComm((PetscObject)ts), ((PetscObject)ts)->prefix, s));
  spec->s = s;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSIGetSubSteps - Gets the number of sub-steps

  Not Collective

  Input Parameter:
. ts - the `TS` context

  Output Parameter:
. s - the number of sub-steps

  Level: beginner

.seealso: `TSDSSI`, `TSDSSISetSubSteps()`
@*/
PetscErrorCode TSDSSIGetSubSteps(TS ts, PetscInt *s)
{
  DSSISelection *selection;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscAssertPointer(s, 2);
  PetscCall(TSDSSIGetSelection(ts, &selection));
  *s = selection->spec.s;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSISetRadius - Selects the dissipative member, and sets its spectral radius at infinite frequency

  Logically Collective

  Input Parameters:
+ ts  - the `TS` context
- rho - the radius: 0 removes an unresolved mode in one step, 1 keeps it

  Options Database Key:
. -ts_dssi_rho <0.5> - the radius

  Level: beginner

  Notes:
  A negative value gives the radius |rho| with the other sign of R(infinity), a larger first node and a larger error.
  The range is (-1, 1] for s = 1, [-1, 1] for s = 2 and 5, [-0.73205, 1] for s = 3, [-0.63041, 1] for s = 4,
  [-0.83733, 1] for s = 6 and [-0.99995, 0.99701] for s = 8. It is checked when the scheme is first needed.

  This replaces an earlier `TSDSSISetMember()`, `TSDSSISetGamma1()` or `TSDSSISetGamma()`.

.seealso: `TSDSSI`, `TSDSSIGetRadius()`, `TSDSSISetMember()`, `TSDSSIComputeSpectralProperties()`
@*/
PetscErrorCode TSDSSISetRadius(TS ts, PetscReal rho)
{
  DSSISpec *spec;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscValidLogicalCollectiveReal(ts, rho, 2);
  PetscCall(TSDSSIEditSpec(ts, &spec));
  if (!spec) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSICheckRadius(PetscObjectComm((PetscObject)ts), ((PetscObject)ts)->prefix, rho));
  DSSISpecSetRadius(spec, rho);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSIGetRadius - Gets the spectral radius at infinite frequency of the scheme in use, however it was chosen

  Not Collective

  Input Parameter:
. ts - the `TS` context

  Output Parameter:
. rho - the radius, signed as in `TSDSSISetRadius()`

  Level: beginner

.seealso: `TSDSSI`, `TSDSSISetRadius()`
@*/
PetscErrorCode TSDSSIGetRadius(TS ts, PetscReal *rho)
{
  const DSSIScheme *scheme;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscAssertPointer(rho, 2);
  PetscCall(TSDSSIGetScheme(ts, &scheme));
  *rho = scheme->rho;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSISetMember - Sets the member of the family of schemes with s sub-steps

  Logically Collective

  Input Parameters:
+ ts     - the `TS` context
- member - the member

  Options Database Key:
. -ts_dssi_member <dissipative,elevated,elevated_alt,phase,amplitude> - the member

  Level: intermediate

  Notes:
  The dissipative member takes the radius last given to `TSDSSISetRadius()`; the others fix it. The elevated members also fix
  every node, and most of them evaluate the problem outside the step.

  This replaces an earlier `TSDSSISetGamma1()` or `TSDSSISetGamma()`.

.seealso: `TSDSSI`, `TSDSSIMember`, `TSDSSIGetMember()`, `TSDSSISetRadius()`
@*/
PetscErrorCode TSDSSISetMember(TS ts, TSDSSIMember member)
{
  DSSISpec *spec;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(ts, member, 2);
  PetscCall(TSDSSIEditSpec(ts, &spec));
  if (!spec) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck((unsigned)member <= TS_DSSI_MEMBER_AMPLITUDE, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_OUTOFRANGE, "-%sts_dssi_member %d is unknown; use dissipative, elevated, elevated_alt, phase or amplitude", TSDSSIPrefix(ts), (int)member);
  DSSISpecSetMember(spec, member);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSIGetMember - Gets the member of the family of schemes with s sub-steps

  Not Collective

  Input Parameter:
. ts - the `TS` context

  Output Parameter:
. member - the member; `TS_DSSI_MEMBER_DISSIPATIVE` after `TSDSSISetGamma1()` or `TSDSSISetGamma()`

  Level: intermediate

.seealso: `TSDSSI`, `TSDSSIMember`, `TSDSSISetMember()`
@*/
PetscErrorCode TSDSSIGetMember(TS ts, TSDSSIMember *member)
{
  DSSISelection *selection;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscAssertPointer(member, 2);
  PetscCall(TSDSSIGetSelection(ts, &selection));
  *member = selection->spec.member;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSISetGamma1 - Sets the first node, which is the diagonal of the tableau and fixes its stability and dissipation

  Logically Collective

  Input Parameters:
+ ts     - the `TS` context
- gamma1 - the node, as a fraction of the step; it must give an A-stable scheme

  Options Database Key:
. -ts_dssi_gamma1 <gamma1> - the first node

  Level: advanced

  Note:
  This replaces an earlier `TSDSSISetRadius()`, `TSDSSISetMember()` or `TSDSSISetGamma()`. The other nodes follow `TSDSSISetNodes()`.

.seealso: `TSDSSI`, `TSDSSIGetGamma1()`, `TSDSSISetGamma()`, `TSDSSISetRadius()`
@*/
PetscErrorCode TSDSSISetGamma1(TS ts, PetscReal gamma1)
{
  DSSISpec *spec;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscValidLogicalCollectiveReal(ts, gamma1, 2);
  PetscCall(TSDSSIEditSpec(ts, &spec));
  if (!spec) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSICheckGamma1(PetscObjectComm((PetscObject)ts), ((PetscObject)ts)->prefix, gamma1));
  DSSISpecSetGamma1(spec, gamma1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSIGetGamma1 - Gets the first node of the scheme in use, however it was chosen

  Not Collective

  Input Parameter:
. ts - the `TS` context

  Output Parameter:
. gamma1 - the node

  Level: advanced

.seealso: `TSDSSI`, `TSDSSISetGamma1()`, `TSDSSIGetGamma()`
@*/
PetscErrorCode TSDSSIGetGamma1(TS ts, PetscReal *gamma1)
{
  const DSSIScheme *scheme;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscAssertPointer(gamma1, 2);
  PetscCall(TSDSSIGetScheme(ts, &scheme));
  *gamma1 = scheme->gamma;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  TSDSSISetGamma - Sets every node, and with them the number of sub-steps

  Logically Collective

  Input Parameters:
+ ts    - the `TS` context
. s     - the number of nodes: 1 to 6, or 8
- gamma - distinct nodes, as fractions of the step; the first must give an A-stable scheme

  Options Database Key:
. -ts_dssi_gamma <g1,...,gs> - the nodes

  Level: advanced

  Note:
  The tableau follows from the conditions for order s on linear problems. This replaces an earlier `TSDSSISetRadius()`,
  `TSDSSISetMember()` or `TSDSSISetGamma1()`.

.seealso: `TSDSSI`, `TSDSSIGetGamma()`, `TSDSSISetNodes()`, `TSDSSIGetTableau()`
@*/
PetscErrorCode TSDSSISetGamma(TS ts, PetscInt s, const PetscReal gamma[])
{
  DSSISpec *spec;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscValidLogicalCollectiveInt(ts, s, 2);
  if (s > 0) PetscAssertPointer(gamma, 3);
  PetscCall(TSDSSIEditSpec(ts, &spec));
  if (!spec) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSICheckGamma(PetscObjectComm((PetscObject)ts), ((PetscObject)ts)->prefix, s, gamma));
  for (PetscInt i = 0; i < s; i++) PetscValidLogicalCollectiveReal(ts, gamma[i], 3);
  DSSISpecSetGamma(spec, s, gamma);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  TSDSSIGetGamma - Gets the nodes of the scheme in use, however they were chosen

  Not Collective

  Input Parameter:
. ts - the `TS` context

  Output Parameters:
+ s     - the number of nodes, or `NULL`
- gamma - the nodes, or `NULL`; they belong to `ts`, and are valid until the scheme changes

  Level: advanced

.seealso: `TSDSSI`, `TSDSSISetGamma()`, `TSDSSIGetTableau()`
@*/
PetscErrorCode TSDSSIGetGamma(TS ts, PetscInt *s, const PetscReal *gamma[])
{
  const DSSIScheme *scheme;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscCall(TSDSSIGetScheme(ts, &scheme));
  if (s) *s = scheme->s;
  if (gamma) *gamma = scheme->c + scheme->first;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSISetNodes - Sets the rule that places the sub-steps after the first

  Logically Collective

  Input Parameters:
+ ts    - the `TS` context
- nodes - the rule

  Options Database Key:
. -ts_dssi_nodes <balanced,nonlinear,paper,uniform,stiff> - the rule

  Level: intermediate

  Notes:
  The rule affects the error on forced and nonlinear problems, but neither stability nor dissipation.
  Constraints and stiff nonlinear forces need `TS_DSSI_NODES_STIFF`, which exists for 2 to 6 sub-steps.

  After `TSDSSISetGamma()` it replaces all nodes but the first. An elevated member has no free nodes: the rule is kept until another is selected.

.seealso: `TSDSSI`, `TSDSSINodes`, `TSDSSIGetNodes()`, `TSDSSISetGamma()`
@*/
PetscErrorCode TSDSSISetNodes(TS ts, TSDSSINodes nodes)
{
  DSSISpec *spec;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(ts, nodes, 2);
  PetscCall(TSDSSIEditSpec(ts, &spec));
  if (!spec) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck((unsigned)nodes <= TS_DSSI_NODES_STIFF, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_OUTOFRANGE, "-%sts_dssi_nodes %d is unknown; use balanced, nonlinear, paper, uniform or stiff", TSDSSIPrefix(ts), (int)nodes);
  DSSISpecSetNodes(spec, nodes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSIGetNodes - Gets the rule that places the sub-steps after the first, where they are free

  Not Collective

  Input Parameter:
. ts - the `TS` context

  Output Parameter:
. nodes - the rule

  Level: intermediate

.seealso: `TSDSSI`, `TSDSSINodes`, `TSDSSISetNodes()`, `TSDSSIGetGamma()`
@*/
PetscErrorCode TSDSSIGetNodes(TS ts, TSDSSINodes *nodes)
{
  DSSISelection *selection;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscAssertPointer(nodes, 2);
  PetscCall(TSDSSIGetSelection(ts, &selection));
  *nodes = selection->spec.nodes;
  PetscFunctionReturn(PETSC_SUCCESS);
}
