#!/usr/bin/env bash
# Fails if a layer of the library calls or includes one above it, or if files call or include one another in a circle. Called by `make lint`.
set -euo pipefail
cd "$(dirname "$0")/../src/ts/impls/dssi"
layers="scheme entries solver step control output adjoint io interface"

# Each prints pairs of files, the first of which needs the second.
calls() {
  (cd "$BUILD/obj/src/ts/impls/dssi" && nm -A -g "$@") | tr : ' ' |
    awk '$(NF - 1) == "U" {needs[$1 " " $NF]} $(NF - 1) != "U" {home[$NF] = $1}
      END {for (pair in needs) {split(pair, word); if (word[2] in home) print word[1], home[word[2]]}}'
}
includes() {
  grep -H '^ *#include "' ./*/*.[ch] | sed -E 's|^\./([a-z]+)/([^:]+):.*"(.*)".*|\1/\2 \1/\3|; s| [a-z]+/\.\./| |'
}

sources=(*/*.c)
needs=$(calls "${sources[@]/%.c/.o}" && includes)
awk -v layers="$layers" 'BEGIN {for (i = split(layers, name); i; i--) height[name[i]] = i}
  {split($1, from, "/"); split($2, to, "/")}
  height[from[1]] < height[to[1]] {print $1 " needs " $2 ", in a layer above it"; failed = 1}
  END {exit failed}' <<<"$needs"
tsort <<<"$needs" >/dev/null

private=$(grep -lE 'private/(snes|ksp|vec|linesearch|pc)impl\.h' ./*/*.[ch] | wc -l)
[ "$private" -le 2 ] || { echo "$private files include private SNES, KSP or Vec headers; two may" && exit 1; }
