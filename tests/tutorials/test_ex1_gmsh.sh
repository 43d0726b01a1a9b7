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
