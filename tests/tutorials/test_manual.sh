#!/usr/bin/env bash
# The commands of the manual work as written, the first ones in a fresh copy, and every link of the manual has its file.
# shellcheck source=tests/common/common.sh
. "$ROOT/tests/common/common.sh"
require real int32 optimised

mkdir copy && cp -r "$ROOT"/{makefile,README.md,config,docs,include,src,tutorials} copy && cd copy
built=$BUILD
unset MAKELEVEL BUILD
export PETSC_DIR=$PETSC_PREFIX PETSC_ARCH='' MAKEFLAGS="-s -j2" CFLAGS=-O0
# Installing packages, and running the tests, are under way already.
{ blocks sh docs/getting-started.md && blocks sh README.md | sed '/deps test/d; s/make deps /make /'; } >../manual.sh
bash -e ../manual.sh >../out
[ "$(grep -c '^u = -0.328[67], error' ../out)" = 3 ] || fail "ex0 did not run three times"
grep -q '^Energy error' ../out || fail "make run printed no summary"

# The other pages use the programs that are built already. ex4 is left to its own test.
mkdir ../pages && cd ../pages && ln -s "$built" build && ln -s "$ROOT/tutorials" tutorials
for page in adaptivity choosing files gradients materials second-order solvers tutorials; do
  if ! has hdf5 && grep -q '\.h5' "$ROOT/docs/$page.md"; then continue; fi
  blocks sh "$ROOT/docs/$page.md" | sed 's/^make[^&]*&* *//; /ex4.py/d' >commands.sh
  bash -e commands.sh >out || fail "a command of $page.md failed"
done

cd "$ROOT"
grep -oE '\]\([^)#:]+[)#]' README.md docs/*.md tutorials/README.md | while IFS=: read -r page link; do
  [ -e "$(dirname "$page")/${link:2:-1}" ] || fail "$page links to ${link:2:-1}"
done
