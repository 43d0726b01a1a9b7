#!/usr/bin/env bash
# ex1 on AMfe's connecting rod, where that mesh lies beside the checkout
# shellcheck source=tests/tutorials.sh
. "$ROOT/tests/tutorials.sh"

rod=$ROOT/../shared/data/connecting_rod.msh
[ -r "$rod" ] || skip "needs ../shared/data/connecting_rod.msh"
compare_solvers -mesh "$rod" -clamped 362 -loaded 363
