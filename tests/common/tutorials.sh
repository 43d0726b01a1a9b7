# shellcheck shell=bash
# For the tests of the engineering tutorials.
# shellcheck source=tests/common/common.sh
. "$ROOT/tests/common/common.sh"

# Logs a command's output, and passes it on only if the command succeeds, so that no figure of a failed run is accepted.
logged() {
  local output status=0
  output=$("$@") || status=$?
  echo "$output" >&2
  [ $status = 0 ] && echo "$output"
}

# Usage: tutorial NAME RANKS OPTIONS...
tutorial() { logged run "$2" "$BUILD/tutorials/$1" "${@:3}" -malloc_dump; }

# Usage: result LABEL [COUNT] <OUTPUT; prints the first COUNT numbers after "LABEL:"
result() { sed -n "s/^$1: //p" | tr -d , | cut -d ' ' -f "1-${2:-1}" | grep .; }

# Usage: agree TOLERANCE 'X...' 'Y...'; the vectors must be that close, relative to Y, which must not be zero
agree() {
  awk -v tol="$1" -v a="$2" -v b="$3" 'BEGIN {
    if ((n = split(a, x)) != split(b, y) || (a b) ~ /[^-+.0-9e ]/) exit 1
    for (i = 1; i <= n; i++) { d += (x[i] - y[i]) ^ 2; s += y[i] ^ 2 }
    if (s > 0) printf "relative difference %.1e\n", sqrt(d / s)
    exit !(s > 0 && d <= tol * tol * s)
  }' || fail "'$2' is not within $1 of '$3'"
}

# Usage: holds CONDITION, in awk's arithmetic
holds() { awk "BEGIN { exit !($1) }" || fail "not true: $1"; }

# Writes a Gmsh mesh of a tapered bar, of length 2 along x and volume 0.035, in 432 tetrahedra.
# The face sets 11 and 12 are its ends, and 13 is a cross-section inside it.
write_bar() {
  awk 'function node(i, j, k) { return 1 + i + (nx + 1) * (j + (ny + 1) * k) }
  BEGIN {
    nx = 12; ny = 3; nz = 2
    print "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n" node(nx, ny, nz)
    for (k = 0; k <= nz; k++) for (j = 0; j <= ny; j++) for (i = 0; i <= nx; i++)
      printf "%d %.17g %.17g %.17g\n", node(i, j, k), 2 * i / nx, (0.2 - 0.05 * i / nx) * (j / ny - 0.5), 0.1 * k / nz
    print "$EndNodes\n$Elements\n" 6 * ny * nz * (nx + 1)
    X = 1; Y = nx + 1; Z = Y * (ny + 1)
    split("0 " nx " " nx / 2, section)
    for (s = 1; s <= 3; s++) for (k = 0; k < nz; k++) for (j = 0; j < ny; j++) {
      a = node(section[s], j, k)
      print ++e, 2, 2, 10 + s, s, a, a + Y, a + Y + Z
      print ++e, 2, 2, 10 + s, s, a, a + Z, a + Y + Z
    }
    # Six tetrahedra around the diagonal of each brick
    split(X " " X + Y " " Y " " Y + Z " " Z " " X + Z " " X, ring)
    for (i = 0; i < nx; i++) for (j = 0; j < ny; j++) for (k = 0; k < nz; k++) for (r = 1; r <= 6; r++) {
      a = node(i, j, k)
      print ++e, 4, 2, 1, 1, a, a + ring[r], a + ring[r + 1], a + X + Y + Z
    }
    print "$EndElements"
  }' >"$1"
}

# Usage: compare_solvers OPTIONS...; ex1 must give one answer whatever the ranks, the solver and the stepper
compare_solvers() {
  local options=("$@" -degree 1 -force '1e5,1e5,1e4' -pulse 0.05 -alpha 4 -beta 1e-5 -ts_dt 1.5e-3 -ts_max_time 0.024 -energy_tol 1e-3) reference output ranks
  local scheme=(-ts_dssi_s 4 -ts_dssi_rho 0.5)
  for ranks in 1 2 3; do
    output=$(tutorial ex1 $ranks "${options[@]}" "${scheme[@]}")
    grep -q '^Set-ups: 1, solves 64,' <<<"$output" || fail "expected one set-up, and 4 solves in each of 16 steps"
    agree 1e-8 "$(result Probe 3 <<<"$output")" "${reference:=$(result Probe 3 <<<"$output")}"
    agree 1e-5 "$(tutorial ex1 $ranks "${options[@]}" "${scheme[@]}" -pc_type gamg | result Probe 3)" "$reference"
  done
  agree 1e-3 "$(tutorial ex1 1 "${options[@]}" -ts_type alpha2 -ts_dt 2e-4 -snes_lag_jacobian 20 -snes_lag_jacobian_persists | result Probe 3)" "$reference"
}
