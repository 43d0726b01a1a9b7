#!/usr/bin/env bash
# Usage: mpirun.sh RANKS PROGRAM [ARGUMENTS]
set -eu
# shellcheck source=config/env.sh
. "$(dirname "$0")/env.sh"

ranks=$1
shift
if [ "$ranks" = 1 ]; then exec "$@"; fi
read -ra launcher <<<"${MPIEXEC:-mpiexec}"
exec "${launcher[@]}" -n "$ranks" "$@"
