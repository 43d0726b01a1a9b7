#!/usr/bin/env bash
# ex1 on AMfe's connecting rod, if ROD_MESH names that mesh
# shellcheck source=tests/tutorials.sh
. "$ROOT/tests/tutorials.sh"

[ -n "${ROD_MESH:-}" ] || skip "set ROD_MESH to the absolute path of the mesh; see docs/tutorials.md"
compare_solvers -mesh "$ROD_MESH" -clamped 362 -loaded 363
