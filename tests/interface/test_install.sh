#!/usr/bin/env bash
# Installed from a tarball and from a clone, with the sources gone, the library serves a user's program through pkg-config.
# shellcheck source=tests/common/common.sh
. "$ROOT/tests/common/common.sh"

build() { env -u MAKEFLAGS -u MAKELEVEL -u BUILD make -s -j2 PETSC_DIR="$PETSC_PREFIX" PETSC_ARCH= CFLAGS=-O0 "$@" >/dev/null; }

build -C "$ROOT" dist BUILD="$PWD"
mkdir tarball && tar -xf petscdssi-*.tar.gz -C tarball --strip-components=1
sources=(tarball)
# A second build shows nothing new on the other kinds of PETSc.
if has real && has int32 && has optimised && [ -e "$ROOT/.git" ] && git clone -q "$ROOT" clone; then sources+=(clone); fi

for source in "${sources[@]}"; do
  prefix=$PWD/$source-prefix
  build -C "$source" install prefix="../$source-prefix" DESTDIR="$PWD/stage"
  [ ! -e "$prefix" ] || fail "DESTDIR was ignored"
  mv "$PWD/stage$prefix" "$prefix"
  cp "$source/tests/common/plain.c" . && cp -r "$prefix" "$PWD/stage$prefix"
  build -C "$source" uninstall prefix="$prefix" DESTDIR="$PWD/stage"
  [ -z "$(find stage -not -type d)" ] || fail "uninstall left files"
  rm -rf "$source" stage

  readelf -d "$prefix/lib/libpetscdssi.so" | grep -E 'soname: \[libpetscdssi\.so\.[0-9]+\]' >/dev/null || fail "no versioned soname"
  export PKG_CONFIG_PATH=$prefix/lib/pkgconfig
  read -ra flags < <(pkg-config --cflags --libs petscdssi)
  $(pkg-config --variable=ccompiler petscdssi) -DLINKED plain.c "${flags[@]}" -o linked
  run 2 ./linked -ts_type dssi
  run 1 ./linked -ts_type dssi -dll_append "$(pkg-config --variable=plugin petscdssi)"
done

# The three lines of the manual
command -v cmake >/dev/null || exit 0
mkdir project && cp plain.c project/app.c
{
  printf '%s\n' 'cmake_minimum_required(VERSION 3.13)' 'project(app C)' 'add_compile_definitions(LINKED)' 'add_executable(app app.c)'
  blocks cmake "$ROOT/docs/getting-started.md"
} >project/CMakeLists.txt
cmake -S project -B project/build -DCMAKE_C_COMPILER="$CC" >/dev/null && env -u MAKEFLAGS cmake --build project/build >/dev/null
run 1 project/build/app -ts_type dssi
