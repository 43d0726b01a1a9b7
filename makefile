# `make help` lists the targets.
BUILD  ?= build
prefix ?= /usr/local
libdir ?= $(prefix)/lib
includedir ?= $(prefix)/include
CFLAGS ?= -O2 -g
FFLAGS ?= -O2

# The .pc file must work from any directory.
$(foreach name,prefix libdir includedir,$(eval override $(name) := $(abspath $($(name)))))

version_part = $(shell sed -n 's/^.define TSDSSI_VERSION_$(1) *//p' include/petsctsdssi.h)
major   := $(call version_part,MAJOR)
version := $(major).$(call version_part,MINOR).$(call version_part,SUBMINOR)

.DELETE_ON_ERROR:
.PHONY: all help deps deps-all run test test-matrix sweep bench figures lint install uninstall dist clean programs

all: ## build build/lib/libpetscdssi.so
run: ## run the elastodynamics tutorial (NP=ranks ARGS=options)
test: ## run the tests (ONLY=pattern)
test-matrix: ## run the tests on every supported kind of PETSc
sweep: ## compare dssi with the usual stepper on PETSc's own tutorials
bench: ## measure time to accuracy against other steppers
figures: ## redraw the figures
lint: ## check format, warnings and types
install: ## install under DESTDIR and prefix
uninstall: ## undo that

help: ## list the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' makefile | expand -t 14

deps: ## install what is missing to build and run, and to test if that is a target too (Debian)
	@config/deps.sh $(if $(filter-out deps all run install,$(MAKECMDGOALS)),test)

deps-all: ## the same, with what lint, test-matrix, figures and bench need
	@config/deps.sh all

clean: ## remove the build directory
	rm -rf $(BUILD)

dist: ## pack the sources into a tarball
	@mkdir -p $(BUILD)
	tar -czf $(BUILD)/petscdssi-$(version).tar.gz --transform 's,^,petscdssi-$(version)/,' --exclude __pycache__ --owner 0 --group 0 \
	  makefile pyproject.toml README.md config docs include src tests tutorials .ci .clang-format .clang-tidy .gitignore

goals := $(filter-out help deps deps-all clean dist,$(or $(MAKECMDGOALS),all))
ifneq ($(goals),)
ifneq ($(filter deps deps-all,$(MAKECMDGOALS)),)
# PETSc may not exist until deps has run, so a second make looks for it.
.PHONY: after-deps
$(goals): after-deps ; @:
after-deps: $(filter deps deps-all,$(MAKECMDGOALS))
	@$(MAKE) --no-print-directory $(goals)
else
include config/petsc.mk config/rules.mk
endif
endif
