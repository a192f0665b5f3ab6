"""Open a program's output with NumPy, VTK and Pillow themselves: `readers.py PROGRAM`."""

import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from PIL import Image
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

# Name, equations, intervals, unknowns. The grids are larger than one piece of output.
CASES = [
    ("line", "unknown u(x); u_t = 1e-9*u_xx;", [70000], ["u"]),
    (
        "pair",
        "unknown u(x, y), v(x, y); u_t = laplacian(u) + v; v_t = laplacian(v);",
        [310, 220],
        ["u", "v"],
    ),
    ("solid", "unknown u(x, y, z); u_t = laplacian(u) - u^2;", [50, 40, 45], ["u"]),
]
TIMES = [0.0, 1e-7]


def check(program, folder, scheme, equations, intervals, unknowns):
    axes = "xyz"[: len(intervals)]
    nodes = [np.linspace(-1 - k, 2, n + 1) for k, n in enumerate(intervals)]
    points = np.meshgrid(*nodes, indexing="ij")
    data = {
        n: 1e-9 * sum((k + 1) * 3**a * p for a, p in enumerate(points))
        for k, n in enumerate(unknowns)
    }
    lines = [f"domain.{axis} = [{-1 - k}, 2]" for k, axis in enumerate(axes)]
    lines += [f"intervals = {intervals}", f"end_time = {TIMES[-1]}", f"equations = '{equations}'"]
    lines += [f"output = {{ times = {TIMES}, formats = ['npy', 'png', 'gif', 'vtk'] }}"]
    for name, values in data.items():
        np.save(folder / f"{name}0.npy", np.asfortranarray(values).astype(">f8"))
        lines += [f"fields.{name} = {{ initial.file = '{name}0.npy', boundary.all.neumann = 0 }}"]
    (folder / "case.toml").write_text("\n".join(lines))
    out = folder / scheme
    command = [program, "run", folder / "case.toml", "--out", out]
    subprocess.run(command, check=True)

    assert np.load(out / "frames/times.npy").tolist() == TIMES
    for axis, expected in zip(axes, nodes, strict=True):
        assert np.allclose(np.load(out / f"{axis}.npy"), expected, rtol=0, atol=1e-14)
    frames = ElementTree.parse(out / "solution.pvd").findall(".//DataSet")
    assert [float(frame.get("timestep")) for frame in frames] == TIMES
    for name, values in data.items():
        assert np.array_equal(np.load(out / f"frames/{name}_000000.npy"), values)
        assert Image.open(out / f"{name}.gif").n_frames == len(TIMES)
        Image.open(out / f"{name}.png").load()

        reader = vtkXMLImageDataReader()
        reader.SetFileName(str(out / frames[-1].get("file")))
        reader.Update()
        image, final = reader.GetOutput(), np.load(out / f"{name}.npy")
        assert np.array_equal(vtk_to_numpy(image.GetPointData().GetArray(name)), final.ravel("F"))
        where = [point.ravel("F")[12345] for point in points]
        assert np.allclose(image.GetPoint(12345)[: len(axes)], where, rtol=0, atol=1e-12)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for case in CASES:
            check(sys.argv[1], Path(scratch), *case)
    print(f"{len(CASES)} passed, 0 failed")
