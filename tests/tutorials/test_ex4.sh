#!/usr/bin/env bash
# ex4 against modal superposition and a closed form, and its readers
# shellcheck source=tests/common/tutorials.sh
. "$ROOT/tests/common/tutorials.sh"

export PYTHONPATH=$ROOT/tutorials:${PYTHONPATH:-} PYTHONDONTWRITEBYTECODE=1
built_for=$(PYTHONPATH=$PYTHONPATH:$PETSC_PREFIX/lib/python3/dist-packages "$PYTHON" -c \
  'import matplotlib, scipy, petsc4py; c = petsc4py.get_config(); print(c["PETSC_DIR"])' 2>/dev/null) || skip "needs petsc4py, SciPy and Matplotlib"
[ "$built_for" -ef "$PETSC_PREFIX" ] || skip "petsc4py was built for another PETSc"
export PETSC_DIR=$PETSC_PREFIX
ex4() { logged run "$1" "$PYTHON" "$ROOT/tutorials/ex4.py" -plugin "$PLUGIN" "${@:2}"; }

"$PYTHON" "$ROOT/tests/tutorials/check_readers.py"

# Four storeys, the second without mass, and C = 0.5 M + 0.002 K
banner='%%MatrixMarket matrix coordinate real symmetric'
printf '%s\n' "$banner" '4 4 3' '1 1 2' '3 3 1.5' '4 4 1' >M.mtx
printf '%s\n' "$banner" '4 4 7' '1 1 2000' '2 1 -1000' '2 2 2000' '3 2 -1000' '3 3 2000' '4 3 -1000' '4 4 1000' >K.mtx
printf '%s\n' "$banner" '4 4 7' '1 1 5' '2 1 -2' '2 2 4' '3 2 -2' '3 3 4.75' '4 3 -2' '4 4 2.5' >C.mtx
awk 'BEGIN { for (i = 0; i <= 30; i++) print i / 50, 0.3 * sin(i * i / 100) }' >sweep.txt
model=(-mass M.mtx -stiffness K.mtx -motion sweep.txt)
serial=$(ex4 1 "${model[@]}" -alpha 0.5 -beta 0.002 -modal_tol 1e-5)
grep -q '^Set-ups: 1, solves 480$' <<<"$serial" || fail "expected one set-up, and 4 solves in each of 120 steps"
agree 1e-8 "$(ex4 3 "${model[@]}" -damping C.mtx -modal_tol 1e-5 -plot three.png -output three.csv | result Peak)" "$(result Peak <<<"$serial")"
[[ -s response.png && -s three.png && $(wc -l <three.csv) = 122 ]] || fail "the plot or the table is missing"

# A sudden, steady acceleration a throws an undamped oscillator to -2 a / omega^2; here omega = 2 pi.
printf '%s\n' "$banner" '1 1 1' '1 1 1' >m.mtx
printf '%s\n' "$banner" '1 1 1' '1 1 39.47841760436' >k.mtx
printf '%s\n' '0 1' '0.5 1' >step.txt
agree 1e-6 "$(ex4 1 -mass m.mtx -stiffness k.mtx -motion step.txt -scale 1 -ts_dt 0.005 | result Peak)" -0.05066059182
refuses 'm.mtx: has the shape \(1, 1\)' ex4 2 -mass m.mtx -stiffness K.mtx -motion sweep.txt
refuses 'exceeds -modal_tol' ex4 1 "${model[@]}" -ts_dt 0.1 -modal_tol 1e-5
refuses 'no option -alhpa' ex4 1 "${model[@]}" -alhpa 2
ex4 1 -alpha 0.5 -modal_tol 1e-4 >/dev/null
