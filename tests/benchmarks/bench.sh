#!/usr/bin/env bash
# The benchmarks of docs/performance.md. Called by `make bench`; $1 is a pattern of the parts to run.
set -euo pipefail
cd "$(dirname "$0")/../.."
# shellcheck source=config/env.sh
. config/env.sh
export OMPI_MCA_mpi_yield_when_idle=0
out=$BUILD/bench
mkdir -p "$out"

# ARKODE is Debian's, and so needs Debian's PETSc. TSDIRK needs a newer one.
old=$out/debian new=$out/newest
build() { env -u CC -u MPIEXEC "$MAKE" -s -j"$JOBS" PETSC_ARCH= "$@" >/dev/null; }
build BUILD="$old" PETSC_DIR="/usr/lib/petscdir/petsc3.18/$(gcc -dumpmachine)-real" ARKODE=1 "$old"/{lib/libpetscdssi.so,tests/benchmarks/{compare,fem,nonlinear,overheads},tutorials/ex2}
newest() {
  build BUILD="$new" PETSC_DIR="$(config/petsc-build.sh opt)" "$new"/{lib/libpetscdssi.so,tests/benchmarks/compare}
  "$new/tests/benchmarks/compare" "$@"
}
debian() { "$old/tests/benchmarks/compare" "$@"; }

elastic=(-order 2 -cells 16 -small 5 -solvers direct)
heat=(-order 1 -cells 24 -small 8)
ours_for_heat=dssi5-rho0,dssi6-rho0,dssi8-rho0,dssi16-rho0,dssi24-rho0
read -ra mesh <<<"${MESH:-}"

elastic_debian() { debian "${elastic[@]}" -steppers dssi8,dssi16,dssi24,alpha2,arkimex5,arkode5; }
elastic_newest() { newest "${elastic[@]}" -steppers dssi8,dssi16,dssi24,s659a,es8516sal,es8516sal-doubled; }
gamg_newest() { newest -order 2 -cells 32 -small 5 -solvers gamg -steppers dssi24,es8516sal; }
heat_debian() { debian "${heat[@]}" -solvers direct,cg -whole $ours_for_heat,dssi5-stiff,dssi8-constant,bdf6,arkimex5 -steppers arkimex4,arkode5; }
heat_newest() { newest "${heat[@]}" -solvers direct,cg -whole $ours_for_heat,es8516sal -steppers s659a; }
mesh_debian() { debian -order 2 -mesh "${mesh[@]}" -solvers direct -steppers dssi8,dssi24,alpha2,arkimex5,arkode5; }
mesh_newest() { newest -order 2 -mesh "${mesh[@]}" -solvers direct -steppers dssi24,es8516sal; }
rubber_debian() { "$old/tests/benchmarks/nonlinear" -steppers dssi5-stiff,alpha2,arkimex4; }
rubber_rest() { "$old/tests/benchmarks/nonlinear" -steppers dssi4,dssi5-stiff,bdf2,bdf3,arkimex5,arkode5; }
fem_debian() { "$old/tests/benchmarks/fem"; }

# TSALPHA2 from start to end, on a mesh that is small enough for that
whole_debian() { debian -order 2 -cells 4 -small 4 -solvers direct -whole dssi24,alpha2; }

# The error at the peak of the pulse, where stiff modes are driven
loaded_debian() { debian "${heat[@]}" -T 0.1 -solvers direct -whole $ours_for_heat,bdf6,arkimex5 -steppers arkimex4,arkode5; }
loaded_newest() { newest "${heat[@]}" -T 0.1 -solvers direct -whole $ours_for_heat,es8516sal -steppers s659a; }

overheads() {
  local program=$old/tests/benchmarks/overheads
  "$program" -measure floor -steps 20
  "$program" -measure adjoint -steps 20 -cells 16
  for cells in 58 125; do (cd "$out" && "$OLDPWD/config/mpirun.sh" 2 "$program" -measure checkpoint -steps 4 -cells $cells && rm checkpoint.h5 plain.h5); done
}

krylov() {
  local program=$old/tests/benchmarks/overheads
  "$program" -measure iterations -T 3 -steps 50 -cells 12
  "$program" -measure profile -steps 10
  config/mpirun.sh 2 "$program" -measure profile -steps 10
  "$program" -measure profile -steps 2 -cells 46
}

# Both continue from a state of large deformation.
reuse() {
  local program=("$old/tutorials/ex2" -degree 1 -cells "14,14,46" -ts_adapt_type none -ts_dt 0.005) reuse
  "${program[@]}" -ts_dssi_s 2 -ts_dt 0.01 -ts_max_steps 8 -ts_dssi_checkpoint "$out/bent.h5" -ts_dssi_checkpoint_interval 8 >/dev/null
  for reuse in auto none; do
    "${program[@]}" -ts_dssi_s 4 -ts_dssi_restart "$out/bent.h5" -ts_max_steps 11 -ts_dssi_reuse $reuse -log_view |
      awk -v reuse=$reuse '/^Set-ups/ {setups = $2 + 0; solves = $4 + 0} /^Probe/ {probe = $2} /^TSStep/ {print "reuse", reuse, $4 + 0, setups, solves, probe}'
  done
}

ran=0
for part in {fem,whole}_debian {elastic,heat,loaded,mesh}_{debian,newest} rubber_{debian,rest} gamg_newest overheads krylov reuse; do
  [[ $part =~ ${1:-debian|overheads} ]] || continue
  if [[ $part == mesh* && -z ${MESH:-} ]]; then
    echo "$part: skipped; it needs MESH='FILE -clamped SETS -loaded SETS'" >&2
    continue
  fi
  start=$SECONDS ran=1
  $part >"$out/$part.new"
  mv "$out/$part.new" "$out/$part.txt"
  echo "$part: $((SECONDS - start)) s" >&2
done
((ran)) || { echo "No part ran; docs/performance.md lists them" >&2 && exit 2; }
awk -f tests/benchmarks/table.awk "$out"/*.txt | tee "$out/tables.md"
"$PYTHON" docs/figures/work_precision.py "$out"
