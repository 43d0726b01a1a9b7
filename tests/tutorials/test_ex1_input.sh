#!/usr/bin/env bash
# The finite-element tutorials refuse bad input, and their checks can fail
# shellcheck source=tests/common/tutorials.sh
. "$ROOT/tests/common/tutorials.sh"

ex1=$BUILD/tutorials/ex1
write_bar bar.msh
refuses "cannot read the file 'none.msh'" run 2 "$ex1" -mesh none.msh
refuses '-loaded: the mesh has no face set 99' run 2 "$ex1" -mesh bar.msh -clamped 11 -loaded 12,99
refuses 'Face Sets: 3 strata' "$ex1" -mesh bar.msh -clamped 99 -dm_view
refuses 'face set 13 has faces inside' "$ex1" -mesh bar.msh -clamped 11 -loaded 13
refuses 'numbers of the clamped face sets' "$ex1" -mesh bar.msh
refuses '-size and -cells describe' "$ex1" -mesh bar.msh -cells 1,1,1
awk 'NF == 4 { $2 = -$2 } 1' bar.msh >mirrored.msh
refuses 'inside out' "$ex1" -mesh mirrored.msh -clamped 11 -loaded 12
refuses '-degree must be 1 or 2' "$ex1" -degree 3
refuses '-cells takes three' "$ex1" -cells 2,2
refuses '-force takes three' "$ex1" -force 1
refuses '-poisson must lie' "$ex1" -poisson 0.5
refuses '-alpha and -beta must not be negative' "$ex1" -beta -1
refuses 'exceeds -energy_tol' "$ex1" -cells 1,1,2 -ts_dt 0.01 -energy_tol 1e-3
refuses '-frequency_tol: this run does not measure' "$ex1" -cells 1,1,2 -ts_max_steps 2 -frequency_tol 1
refuses 'those of the generated wall' "$BUILD/tutorials/ex3" -clamped 2
