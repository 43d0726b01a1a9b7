#!/usr/bin/env bash
# PETSc's own tutorials run unmodified under dssi: a few of `make sweep`, and the event times of the bouncing balls.
# shellcheck source=tests/common/common.sh
. "$ROOT/tests/common/common.sh"
# shellcheck source=tests/sweep/stock.sh
. "$ROOT/tests/sweep/stock.sh"
require real
[ -d "$STOCK" ] || skip "needs PETSc's tutorials"

SWEEP_DIR=$PWD JOBS=1 "$ROOT/tests/sweep/sweep.sh" 'ex(2|3|13|17|19|20|25|43)\.c'

# A transient variable is conserved.
build_stock conserved ../tests/ex15.c
run 1 ./conserved -dll_append "$PLUGIN" -ts_type dssi -ts_dssi_nodes stiff -snes_fd -var transientvar | tee out
awk '/^Conservation error/ {found = $3 * $3 < 1e-18} END {exit !found}' out || fail "ex15 does not conserve"

# The ball leaves the ground at 20 m/s under 9.8 m/s^2, and keeps 0.9 of its speed at each bounce.
expected=$(awk 'BEGIN {for (i = 0; i < 8; i++) printf "%.2f\n", t += 40 / 9.8 * 0.9 ^ i}')
for name in ex40 ex41 ex44; do
  build_stock $name $name.c
  run 1 ./$name -dll_append "$PLUGIN" -ts_type dssi >out
  found=$(sed -n 's/.*hit the ground at t = *\([0-9.]*\).*/\1/p' out | uniq | sed -n 1,8p)
  [ "$found" = "$expected" ] || fail "$name bounced at $found"
done
