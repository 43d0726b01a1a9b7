# The targets that need PETSc.
library  := $(BUILD)/lib/libpetscdssi.so
callback := $(BUILD)/lib/libpetscdssi_python.so
objects  := $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard src/ts/impls/dssi/*.c src/ts/impls/dssi/*/*.c))
programs := $(patsubst %.c,$(BUILD)/%,$(filter-out tests/benchmarks/% tests/common/% tests/sweep/%,$(wildcard tutorials/*.c tests/*/*.c)))
warnings := -Wall -Wextra -Wshadow -Wno-unused-parameter $(if $(WERROR),-Werror)
includes := -Iinclude $(patsubst -I%,-isystem %,$(petsc_cflags))
compile   = $(CC) $(includes) $(CPPFLAGS) $(warnings) $(CFLAGS)
jobs     ?= $(shell nproc 2>/dev/null || echo 1)

# What the scripts under config and tests read
environment = BUILD='$(abspath $(BUILD))' CC='$(CC)' MPIEXEC='$(MPIEXEC)' PYTHON='$(PYTHON)' JOBS='$(jobs)' PETSC_PREFIX='$(petsc_prefix)' \
  PETSC_CFLAGS='$(petsc_cflags)' PETSC_LIBS='$(petsc_libs)'

shared   := $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard tutorials/common/*.c))
fortran  := $(if $(petsc_fc),$(BUILD)/lib/libpetscdssi_fortran.a)
fcompile  = $(petsc_fc) $(filter -I%,$(petsc_cflags)) -ffree-line-length-0 $(FFLAGS) -I$(BUILD)/include

all: $(library) $(fortran)
programs: $(programs) $(if $(fortran),$(BUILD)/tutorials/ex0f $(BUILD)/tests/binding/fortran)

# Everything is rebuilt when the PETSc or the flags change.
stamp := $(BUILD)/flags
$(shell mkdir -p $(BUILD) && { echo '$(compile) $(petsc_libs)' | cmp -s - $(stamp) || echo '$(compile) $(petsc_libs)' > $(stamp); })

$(BUILD)/obj/%.o: %.c $(stamp)
	@mkdir -p $(@D) && echo "CC $<"
	@$(compile) -fPIC -fvisibility=hidden -MMD -MP -c $< -o $@

$(library): $(objects) | $(callback)
	@mkdir -p $(@D) && echo "LD $@"
	@$(CC) -shared -Wl,-soname,$(@F).$(major) $(LDFLAGS) $^ $(petsc_libs) $(hdf5_libs) -o $@.$(version)
	@ln -sf $(@F).$(version) $@.$(major) && ln -sf $(@F).$(version) $@

$(callback): src/binding/python/callbacks.c $(stamp)
	@mkdir -p $(@D) && echo "CC $<"
	@$(compile) -fPIC -shared $< -o $@

$(BUILD)/obj/tutorials/common.a: $(shared)
	@$(AR) rcs $@ $^

$(BUILD)/%: %.c $(BUILD)/obj/tutorials/common.a $(stamp) | $(library)
	@mkdir -p $(@D) && echo "CC $<"
	@$(compile) -MMD -MP $(LDFLAGS) $(wordlist 1,2,$^) -L$(BUILD)/lib -Wl,-rpath,$(abspath $(BUILD)/lib) -lpetscdssi $(LDLIBS) $(petsc_libs) $(hdf5_libs) -o $@

$(BUILD)/lib/libpetscdssi_fortran.a: src/binding/fortran/petscdssi.F90 $(stamp)
	@mkdir -p $(@D) $(BUILD)/include $(BUILD)/obj && echo "FC $<"
	@$(fcompile) -fPIC -J$(BUILD)/include -c $< -o $(BUILD)/obj/petscdssi.o && $(AR) rcs $@ $(BUILD)/obj/petscdssi.o

$(BUILD)/%: %.F90 $(fortran) | $(library)
	@mkdir -p $(@D) && echo "FC $<"
	@$(fcompile) -J$(@D) $(LDFLAGS) $^ -L$(BUILD)/lib -Wl,-rpath,$(abspath $(BUILD)/lib) -lpetscdssi $(petsc_libs) -o $@

-include $(objects:.o=.d) $(shared:.o=.d) $(wildcard $(BUILD)/tutorials/*.d $(BUILD)/tests/*/*.d)

run: $(library) $(BUILD)/tutorials/ex1
	@$(environment) config/mpirun.sh $(or $(NP),2) $(BUILD)/tutorials/ex1 $(ARGS)

test:
	@$(MAKE) --no-print-directory -s -j$(jobs) all programs
	@$(environment) config/runtests.sh '$(ONLY)'

test-matrix:
	@$(environment) MAKE='$(MAKE)' config/matrix.sh

sweep: $(library)
	@$(environment) tests/sweep/sweep.sh '$(ONLY)'

bench:
	@$(environment) MAKE='$(MAKE)' tests/benchmarks/bench.sh '$(ONLY)'

figures:
	@$(MAKE) --no-print-directory -s -j$(jobs) all $(filter $(BUILD)/tutorials/%,$(programs))
	@. config/env.sh && $(environment) $(PYTHON) docs/figures/draw.py $(BUILD)

lint: $(library)
	@$(environment) INCLUDES='$(includes)' WARNINGS='$(warnings)' config/lint.sh

install: all
	install -d '$(DESTDIR)$(includedir)' '$(DESTDIR)$(libdir)/pkgconfig'
	install -m 644 include/petsctsdssi.h '$(DESTDIR)$(includedir)'
	install -m 755 $(library).$(version) $(callback) '$(DESTDIR)$(libdir)'
	cp -P $(library) $(library).$(major) '$(DESTDIR)$(libdir)'
	$(if $(fortran),install -m 644 $(fortran) '$(DESTDIR)$(libdir)' && install -m 644 $(BUILD)/include/petscdssi.mod '$(DESTDIR)$(includedir)')
	sed -e 's|@prefix@|$(prefix)|;s|@libdir@|$(libdir)|;s|@includedir@|$(includedir)|;s|@version@|$(version)|;s|@cc@|$(CC)|' \
	  -e 's|@petsc_cflags@|$(petsc_cflags)|;s|@petsc_libs@|$(petsc_libs)|' config/petscdssi.pc.in > '$(DESTDIR)$(libdir)/pkgconfig/petscdssi.pc'

uninstall:
	rm -f '$(DESTDIR)$(includedir)/petsctsdssi.h' '$(DESTDIR)$(libdir)/pkgconfig/petscdssi.pc' '$(DESTDIR)$(libdir)'/libpetscdssi.so* '$(DESTDIR)$(libdir)/$(notdir $(callback))'
	rm -f '$(DESTDIR)$(includedir)/petscdssi.mod' '$(DESTDIR)$(libdir)/libpetscdssi_fortran.a'

# The benchmarks run against ARKODE where SUNDIALS was built for this PETSc.
$(BUILD)/tests/benchmarks/%: private CPPFLAGS += $(if $(ARKODE),-DWITH_ARKODE)
$(BUILD)/tests/benchmarks/%: private LDLIBS += $(if $(ARKODE),-lsundials_arkode -lsundials_nvecpetsc)
