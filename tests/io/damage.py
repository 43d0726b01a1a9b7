"""Spoils a copy of a checkpoint: damage.py FILE COPY attribute|spans NAME VALUE, or FILE COPY flip NAME."""

import shutil
import sys

import h5py
import numpy as np

source, copy, kind, name, *value = sys.argv[1:]
shutil.copyfile(source, copy)
with h5py.File(copy, "r+") as file:
    if kind == "flip":
        old = np.array(file.attrs[name])
        file.attrs.modify(name, (old.view(np.uint64) ^ np.uint64(1)).view(old.dtype))
    else:
        file.attrs.modify(name, float(value[0]))
    if kind == "spans":
        file.create_dataset("span_time", (int(value[0]),), float, chunks=(64,))
