#!/usr/bin/env bash
# ex1 on a Gmsh mesh of tetrahedra
# shellcheck source=tests/common/tutorials.sh
. "$ROOT/tests/common/tutorials.sh"
require optimised

write_bar bar.msh
bar=(-mesh bar.msh -clamped 11 -loaded 12)
compare_solvers "${bar[@]}"

# At the peak of a slow pulse, quadratic elements stretch by the integral of F / (E A(x)), with A = 0.02 - 0.0025 x.
stretch=$(tutorial ex1 2 "${bar[@]}" -poisson 0 -young 1e9 -force 1e3,0,0 -pulse 100 -ts_max_time 50 -ts_dssi_rho 0 | result Probe)
agree 1e-2 "$stretch" "$(awk 'BEGIN { print 1e3 / 1e9 * log(0.02 / 0.015) / 0.0025 }')"

# Second-order cells are taken as straight-sided, and groups may be given by name.
write_bar curved.msh 2
push=(-force '1e3,1e2,0' -ts_max_steps 5 -degree 1)
agree 1e-8 "$(tutorial ex1 2 -mesh curved.msh -clamped fixed -loaded free "${push[@]}" | result Probe 3)" "$(tutorial ex1 1 "${bar[@]}" "${push[@]}" | result Probe 3)"
refuses "no face set named 'top'" run 1 "$BUILD/tutorials/ex1" -mesh curved.msh -clamped fixed -loaded top
