"""Small shapes, and the bytes of each file format that holds them."""

import io
import struct
from pathlib import Path
from tempfile import TemporaryDirectory

import meshio
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import ConvexHull

from pdebench.manifolds.loading import read_geometry


def sphere(count=60):
    """A Fibonacci lattice and its hull, wound at random."""
    z = 1 - (2 * np.arange(count) + 1) / count
    angle, radius = np.pi * (3 - np.sqrt(5)) * np.arange(count), np.sqrt(1 - z**2)
    points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), z])
    return points, ConvexHull(points).simplices.astype(np.int64)


def sheet(side=5):
    """Quads on a unit-spaced grid in the plane z = 0."""
    x, y = np.divmod(np.arange(side**2), side)
    corner = np.flatnonzero((x < side - 1) & (y < side - 1))
    return np.column_stack([x, y, 0.0 * x]), corner[:, None] + [0, side, side + 1, 1]


def edge_uses(triangles):
    edges = np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
    return np.unique(edges, axis=0, return_counts=True)[1]


def components(geometry):
    start, end = geometry.cells.ravel(), np.roll(geometry.cells, 1, axis=1).ravel()
    return connected_components(coo_array((np.ones(len(start)), (start, end))), directed=False)[0]


def areas(geometry):
    a, b, c = np.moveaxis(geometry.points[geometry.cells], 1, 0)
    return np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2


def as_set(cells):
    return {frozenset(cell) for cell in np.asarray(cells).tolist()}


def noted(geometry, words):
    return any(words in note for note in geometry.notes)


def load(folder, name, data, coordinates=None):
    path = folder / name
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return read_geometry(path, coordinates)


def rows(table, prefix="", separator=" "):
    table = table.tolist() if isinstance(table, np.ndarray) else table
    return "".join(prefix + separator.join(map(str, row)) + "\n" for row in table)


def sized(faces):
    return [[len(face), *map(int, face)] for face in faces]


def obj(points, faces):
    return (rows(points, "v ") + rows([[i + 1 for i in face] for face in faces], "f ")).encode()


def off(points, faces):
    return f"OFF\n{len(points)} {len(faces)} 0\n{rows(points)}{rows(sized(faces))}".encode()


def ply(points, faces, form="ascii"):
    header = (
        f"ply\nformat {form} 1.0\ncomment a test\nelement vertex {len(points)}\n"
        "property double x\nproperty double y\nproperty double z\n"
        f"element face {len(faces)}\nproperty list uchar int vertex_index\n"
        "property uchar red\nend_header\n"
    ).encode()
    colored = [[*face, 200] for face in sized(faces)]
    if form == "ascii":
        return header + (rows(points) + rows(colored)).encode()
    order = "<" if "little" in form else ">"
    records = b"".join(struct.pack(f"{order}B{face[0]}iB", *face) for face in colored)
    return header + points.astype(f"{order}f8").tobytes() + records


def stl_text(points, faces):
    facets = "".join(
        f"facet normal 0 0 0\nouter loop\n{rows(points[face], 'vertex ')}endloop\nendfacet\n"
        for face in faces
    )
    return f"solid ball\n{facets}endsolid ball\n".encode()


def stl_binary(points, faces):
    facets = b"".join(struct.pack("<12fH", 0, 0, 0, *points[face].ravel(), 0) for face in faces)
    return b"solid, and yet binary".ljust(80) + struct.pack("<I", len(faces)) + facets


def polydata(points, cells, binary=False, version="3.0", section="POLYGONS"):
    """Legacy VTK with the point field `height`."""

    def block(values, dtype):
        values = np.asarray(values).ravel()
        return values.astype(dtype).tobytes() + b"\n" if binary else rows(values[None]).encode()

    data = f"# vtk DataFile Version {version}\n\n{'BINARY' if binary else 'ASCII'}\n".encode()
    data += b"DATASET POLYDATA\nPOINTS %d double\n" % len(points) + block(points, ">f8")
    if version == "5.1":
        offsets = np.cumsum([0, *map(len, cells)])
        data += b"METADATA\nINFORMATION 1\nNAME L2_NORM_RANGE LOCATION vtkDataArray\nDATA 2 1 1\n\n"
        data += f"{section} {len(offsets)} {offsets[-1]}\nOFFSETS vtktypeint64\n".encode()
        data += block(offsets, ">i8") + b"CONNECTIVITY vtktypeint64\n"
        data += block(np.concatenate(cells), ">i8")
    else:
        flat = np.concatenate(sized(cells))
        data += f"{section} {len(cells)} {len(flat)}\n".encode() + block(flat, ">i4")
    data += b"POINT_DATA %d\nSCALARS height double\nLOOKUP_TABLE default\n" % len(points)
    return data + block(points[:, 2], ">f8")


def by_meshio(points, faces, file_format, kind="triangle", **options):
    """A file that meshio wrote, with the point field `height`."""
    with TemporaryDirectory() as folder:
        mesh = meshio.Mesh(points, [(kind, faces)], {"height": points[:, 2]})
        with np.printoptions(legacy="1.25"):  # meshio's text output relies on a bare repr
            meshio.write(Path(folder, "mesh"), mesh, file_format, **options)
        return Path(folder, "mesh").read_bytes()


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


def mesh_files(points, faces):
    """One triangle mesh in every format and layout, by file name."""
    files = {
        "text.obj": obj(points, faces),
        "text.off": off(points, faces),
        "text.ply": ply(points, faces),
        "little.ply": ply(points, faces, "binary_little_endian"),
        "big.PLY": ply(points, faces, "binary_big_endian"),
        "text.stl": stl_text(points, faces),
        "binary.STL": stl_binary(points, faces),
    }
    for kind, binary in [("text", False), ("binary", True)]:
        files |= {
            f"{kind}-poly3.vtk": polydata(points, faces, binary),
            f"{kind}-poly5.vtk": polydata(points, faces, binary, "5.1"),
            f"{kind}-grid4.vtk": by_meshio(points, faces, "vtk42", binary=binary),
            f"{kind}-grid5.vtk": by_meshio(points, faces, "vtk", binary=binary),
            f"{kind}.vtu": by_meshio(points, faces, "vtu", binary=binary),
            f"{kind}-2.msh": by_meshio(points, faces, "gmsh22", binary=binary),
            f"{kind}-4.msh": by_meshio(points, faces, "gmsh", binary=binary),
        }
    return files


def cloud_files(points):
    return {
        "cloud.csv": ("x,y,z\n" + rows(points, separator=",")).encode(),
        "cloud.txt": rows(points, separator="\t").encode(),
        "cloud.xyz": rows(points).encode(),
        "cloud.npy": npy(points),
    }
