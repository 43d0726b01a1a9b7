# A conda environment for `make run test`, with FEniCSx: micromamba create -f config/environment.yml
name: petscdssi
channels:
  - conda-forge
dependencies:
  - petsc=3.25.4=*real*
  - petsc4py
  - mpich
  - fenics-dolfinx=0.11
  - c-compiler
  - fortran-compiler
  - pkg-config
  - pip
  - scipy
  - matplotlib-base
  - h5py
