# Finds PETSc: under PETSC_DIR/PETSC_ARCH if given, else in the active conda environment, else through pkg-config.
PKG_CONFIG ?= pkg-config

ifneq ($(wildcard $(CONDA_PREFIX)/conda-meta/petsc-*),)
PETSC_DIR ?= $(CONDA_PREFIX)
endif
ifneq ($(PETSC_DIR),)
petsc_pc := $(firstword $(wildcard $(addprefix $(PETSC_DIR)/$(PETSC_ARCH)/lib/pkgconfig/,PETSc.pc petsc.pc PETSc64.pc petsc64.pc)))
ifeq ($(petsc_pc),)
$(error No lib/pkgconfig/PETSc.pc under PETSC_DIR=$(PETSC_DIR) PETSC_ARCH=$(PETSC_ARCH). Correct them, or unset them to use pkg-config)
endif
else
petsc_pc := $(firstword $(foreach name,PETSc petsc,$(shell $(PKG_CONFIG) --exists $(name) && echo $(name))))
ifeq ($(petsc_pc),)
$(error PETSc was not found. Set PETSC_DIR (and PETSC_ARCH) or PKG_CONFIG_PATH, or run `make deps` on Debian)
endif
endif

petsc_query   = $(shell $(PKG_CONFIG) $(1) $(petsc_pc))
petsc_cc     := $(call petsc_query,--variable=ccompiler)
petsc_libdir := $(call petsc_query,--variable=libdir)
petsc_prefix := $(call petsc_query,--variable=prefix)
petsc_cflags := $(filter-out -Wdate-time -D_FORTIFY_SOURCE=%,$(call petsc_query,--cflags))
petsc_libs   := -Wl,-rpath,$(petsc_libdir) $(call petsc_query,--libs) -lm
petsc_var     = $(shell sed -n 's/^$(1) *= *//p' $(petsc_libdir)/petsc/conf/petscvariables 2>/dev/null)

# PETSc's .pc file leaves out HDF5, which we call directly.
ifneq ($(shell grep -s 'define PETSC_HAVE_HDF5 ' $(petsc_prefix)/include/petscconf.h),)
petsc_cflags += $(call petsc_var,HDF5_INCLUDE)
hdf5_libs    := $(call petsc_var,HDF5_LIB)
endif

# conda sets CC to a compiler that knows nothing of MPI, and has a Python of its own.
conda := $(wildcard $(petsc_prefix)/conda-meta)
ifneq ($(conda)$(filter default,$(origin CC)),)
CC := $(petsc_cc)
endif
PYTHON ?= $(firstword $(wildcard $(if $(conda),$(petsc_prefix)/bin/python3) /usr/bin/python3) python3)
MPIEXEC ?= $(or $(call petsc_var,MPIEXEC),mpiexec)

# The Fortran module needs PETSc's own, and the compiler that made those.
ifneq ($(wildcard $(petsc_prefix)/include/petscts.mod),)
petsc_fc := $(shell $(call petsc_var,FC) --version >/dev/null 2>&1 && echo $(call petsc_var,FC))
endif
