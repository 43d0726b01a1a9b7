/* Six small finite element problems of the kinds that users bring. */
#pragma once

#include "fields.h"
#include "solids.h"

#define FEM_LU "-ksp_type preonly -pc_type lu"

enum {
  WALL,
  BLOCK,
  BEAM,
  FLOW,
  WELD,
  WAVE,
  NMODELS
};

/* In its natural order the flow's matrix has no zero pivot. */
static const Model models[NMODELS] = {
  {"wall", 2, {6, 20}, 2, {4, 16}, 3.84, PETSC_TRUE, WallSetUp, WallElement, WallProbe, FEM_LU},      {"block", 2, {12, 10}, 2, {1, 1}, 0.36, PETSC_FALSE, BlockSetUp, BlockElement, BlockProbe, FEM_LU},
  {"beam", 2, {100, 0}, 3, {1, 0}, 1.2, PETSC_FALSE, BeamSetUp, BeamElement, BeamProbe, FEM_LU},      {"flow", 1, {10, 6}, 0, {3, 1}, 4, PETSC_FALSE, FlowSetUp, FlowElement, FlowProbe, FEM_LU " -pc_factor_mat_ordering_type natural"},
  {"weld", 1, {40, 10}, 1, {0.02, 0.005}, 4, PETSC_FALSE, WeldSetUp, WeldElement, WeldProbe, FEM_LU}, {"wave", 2, {32, 32}, 1, {1, 1}, 2, PETSC_FALSE, WaveSetUp, WaveElement, WaveProbe, "-ksp_type cg -pc_type icc"},
};
