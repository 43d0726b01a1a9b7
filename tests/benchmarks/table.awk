# Turns the output of the benchmarks into the tables of docs/performance.md.
FNR == 1 {
  part = FILENAME
  gsub(/.*\/|\.txt/, "", part)
  split(part, word, "_")
  problem = word[1]
  builds[build = word[2]]
}

$1 == "time" {
  row = problem SUBSEP build SUBSEP $2
  if (!(row in known)) rows[known[row] = ++nrows] = row
  column = $3 SUBSEP $4
  steps[row, $4] = $5
  # A step that serves on the small mesh can be unstable on the large one.
  unstable = $7 != "extrapolated" && !($7 + 0 < 1)
  seconds[row, column] = unstable ? "unstable" : sprintf("%g%s", $6, $7 == "extrapolated" ? "*" : "")
  if (unstable) next
  group = $2 ~ /constant/ ? "constant" : $2 ~ /^dssi/ ? "ours" : $2 ~ /^alpha2|doubled/ ? $2 : "peer"
  key = problem SUBSEP build SUBSEP group SUBSEP column
  if (!(key in best) || $6 + 0 < best[key]) best[key] = $6 + 0
}
$1 == "fem" { fem[++nfem] = sprintf("| %s | `%s` | %s | %s | %s |", $2, substr($0, index($0, " -") + 1), $3, $4, $5) }
$1 == "adjoint" { adjoint = $2; setups = $3 }
$1 == "checkpoint" { checkpoints[++ncheckpoints] = sprintf("| A checkpoint of %d unknowns over VecView(); MB per rank without and with | %s; %s, %s |", $2, $3, $4, $5) }
$1 == "floor" { floor = $2 }
$1 == "iterations" { iterations[$2] = $3 }
$1 == "profile" { profiles++; unknowns[profiles] = $2; total[profiles] = $3; ksp[profiles] = $4; own[profiles] = $6 }
$1 == "reuse" { reuse[$2] = $3 }

# The group's time over ours, in the run where that is least
function ratio(problem, group, ours, solver, target, i, key, value, least) {
  for (i in builds) {
    key = problem SUBSEP i
    if (!((key, group, solver, target) in best && (key, ours, solver, target) in best)) continue
    value = best[key, group, solver, target] / best[key, ours, solver, target]
    if (least == "" || value < least) least = value
  }
  return least == "" ? "-" : sprintf(least < 100 ? "%.3g" : "%.0f", least)
}

function pair(problem, group, ours, solver) {
  return ratio(problem, group, ours, solver, 1) ", " ratio(problem, group, ours, solver, 2)
}

function line(text, problem, group, solver) {
  if (pair(problem, group, "ours", solver) != "-, -") printf "| %s | %s |\n", text, pair(problem, group, "ours", solver)
}

END {
  if (nfem) print "| Problem | Scheme | A tuned peer's cost over ours at 1e-2 | 1e-3 | 1e-4 |\n|---|---|---|---|---|"
  for (i = 1; i <= nfem; i++) print fem[i] (i == nfem ? "\n" : "")
  print "| A peer's time over ours | At the looser error, and the tighter |\n|---|---|"
  line("Elastodynamics on a small mesh, direct: tuned TSALPHA2, run to the end at 1e-4", "whole", "alpha2", "direct")
  line("Elastodynamics, direct: tuned TSALPHA2", "elastic", "alpha2", "direct")
  line("The best first-order-form peer, solving the doubled matrix", "elastic", "es8516sal-doubled", "direct")
  line("The best such peer with block elimination", "elastic", "peer", "direct")
  line("The same with GAMG", "gamg", "peer", "gamg")
  line("The given mesh: tuned TSALPHA2", "mesh", "alpha2", "direct")
  line("The given mesh: the best peer with block elimination", "mesh", "peer", "direct")
  line("Neo-Hookean: tuned TSALPHA2", "rubber", "alpha2", "direct")
  line("Neo-Hookean: the best other peer", "rubber", "peer", "direct")
  line("Heat, direct: the best peer", "heat", "peer", "direct")
  line("The same at the pulse's peak", "loaded", "peer", "direct")
  line("Heat with CG: the best peer", "heat", "peer", "cg")
  if (pair("heat", "peer", "constant", "cg") != "-, -") printf "| The same, with our operator declared constant and CG tuned | %s |\n", pair("heat", "peer", "constant", "cg")
  print "\n| Measure | Result |\n|---|---|"
  if ("auto" in reuse) printf "| Neo-Hookean: `-ts_dssi_reuse none` over `auto` | %.3g |\n", reuse["none"] / reuse["auto"]
  if (floor) printf "| Our time over the floor, linear and direct | %.2f |\n", floor
  if (adjoint) printf "| The backward run over the forward one; set-ups of both | %s; %d |\n", adjoint, setups
  for (i = 1; i <= ncheckpoints; i++) print checkpoints[i]
  if (profiles) {
    printf "| Krylov iterations over those from the previous sub-step, at equal error: the predictor alone | %.2f |\n", iterations["predictor"] / iterations["previous"]
    printf "| The same at dssi's own tolerance, without and with the KSPGuess | %.2f, %.2f |\n", iterations["default"] / iterations["previous"], iterations["default+guess"] / iterations["previous"]
    printf "| Parallel efficiency on 2 ranks over that of KSPSolve() | %.2f |\n", total[1] / total[2] / (ksp[1] / ksp[2])
    printf "| Our own time per unknown, %d unknowns over %d | %.2f |\n", unknowns[3], unknowns[1], own[3] / own[1]
  }
  print "\n| Problem | Run | Stepper | Steps | Direct, s | CG, s | GAMG, s |\n|---|---|---|---|---|---|---|"
  for (i = 1; i <= nrows; i++) {
    row = rows[i]
    split(row, word, SUBSEP)
    printf "| %s | %s | %s | %d, %d |", word[1], word[2], word[3], steps[row, 1], steps[row, 2]
    for (k = 1; k <= 3; k++) {
      solver = k == 1 ? "direct" : k == 2 ? "cg" : "gamg"
      if ((row, solver, 1) in seconds) printf " %s, %s |", seconds[row, solver, 1], seconds[row, solver, 2]
      else printf " |"
    }
    print ""
  }
}
