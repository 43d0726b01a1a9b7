#!/usr/bin/env bash
# -help lists the options that choose the scheme, and -ts_view describes the one chosen.
# shellcheck source=tests/common/common.sh
. "$ROOT/tests/common/common.sh"

# Usage: says OPTIONS TEXT...
says() {
  local options text
  read -ra options <<<"$1"
  run 1 "$BUILD/tutorials/ex6" -levels 1 "${options[@]}" >output
  for text in "${@:2}"; do grep -qF -- "$text" output || fail "no '$text' with $1 in: $(cat output)"; done
}

says '-help -ts_view' -ts_dssi_{s,rho,member,nodes,gamma1,gamma} '(TSDSSISet'{SubSteps,Radius,Member,Nodes,Gamma1,Gamma}')' \
  's = 4, member dissipative' '4 on linear problems, 4 on nonlinear' 'rho = 0.5, R(infinity) = 0.5' 'Stability: A-stable' \
  'Nodes (balanced): 0.470481' 'inside the step'
says '-ts_view -ts_dssi_s 6 -ts_dssi_member elevated' 's = 6, member elevated' '7 on linear problems, 4 on nonlinear' \
  'rho = -0.720802, R(infinity) = 0.720802' 'alpha = 89.99979288 degrees' 't + [-16.2219, 1.64115] dt, outside the step by up to 16.2219 dt'
says '-ts_view -ts_dssi_gamma 0.5,0.25,0.9,1' 'Nodes (given): 0.5 0.25 0.9 1' '4 on linear problems, 3 on nonlinear' 't + [0.25, 1.] dt'
