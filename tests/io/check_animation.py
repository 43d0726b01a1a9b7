"""Reads an animation with VTK. Prints its frames, its last time, and the peak of each array of the last frame."""

import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader

index = Path(sys.argv[1])
frames = ElementTree.parse(index).findall("Collection/DataSet")
times = [float(frame.get("timestep")) for frame in frames]
assert times[0] == 0 and times == sorted(set(times)), times
for frame in frames:
    reader = vtkXMLGenericDataObjectReader()
    reader.SetFileName(str(index.parent / frame.get("file")))
    reader.Update()
    assert reader.GetOutput().GetNumberOfCells() > 0
data = reader.GetOutput().GetPointData()
print(f"Frames: {len(frames)} {times[-1]:g}")
for k in range(data.GetNumberOfArrays()):
    values = vtk_to_numpy(data.GetArray(k))
    if np.isnan(values).any():
        x = vtk_to_numpy(reader.GetOutput().GetPoints().GetData())[:, 0]
        print(f"Missing: {k} {x[np.isnan(values)].max():g} {x[~np.isnan(values)].min():g}")
    print(f"Array: {data.GetArrayName(k)} {np.nanmax(abs(values)):.6e}")
