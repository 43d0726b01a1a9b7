/* The tutorials are written for the newest PETSc; the second header lets them build on older ones. Your own program needs only the first. */
#pragma once

#include <petsctsdssi.h>
#include "../src/ts/impls/dssi/compat.h"
