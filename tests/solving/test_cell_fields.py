"""Terms that are given per cell stay per cell."""

import warnings
from dataclasses import dataclass, replace

import meshio
import numpy as np
import pytest

import pdebench
from pdebench import InputError
from pdebench.geometry.repair.shape import build_geometry
from pdebench.manifolds.loading import read_geometry
from pdebench.solving.estimates import resolution
from pdebench_fem import FiniteElements
from pdebench_fem.weak_form import assemble

ENDS = [(0, "x==0"), (1, "x==1")]


def square(count=10):
    """The unit square's points, and its quadrilaterals in a shuffled order."""
    x, y = np.meshgrid(*2 * [np.arange(count + 1) / count], indexing="ij")
    grid = np.arange(x.size).reshape(x.shape)
    quads = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], -1).reshape(
        -1, 4
    )
    return np.c_[x.ravel(), y.ravel(), 0 * x.ravel()], np.random.default_rng(0).permutation(quads)


POINTS, QUADS = square()
X, Y = POINTS[:, 0], POINTS[:, 1]
TRIANGLES = QUADS[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)
MIXED = [
    list(cell) for i, q in enumerate(QUADS) for cell in ([q] if i % 3 else [q[:3], q[[0, 2, 3]]])
]


def centers(cells, values=X):
    return np.array([values[cell].mean() for cell in cells])


def in_layer(cells, values=X):
    return 1.0 * (np.abs(centers(cells, values) - 0.55) < 0.05)


def conductivity(cells, values=X):
    return np.where(in_layer(cells, values), 0.01, 1.0)


def resistance(x):
    """The integral of 1 / conductivity from 0 to x."""
    return x + 99 * np.clip(x - 0.5, 0, 0.1)


LAYERED = resistance(X) / resistance(1)


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def sized(cells):
    return [[len(cell), *cell] for cell in cells]


def write_ply(path):
    faces = [[*row, k] for row, k in zip(sized(MIXED), conductivity(MIXED), strict=True)]
    axes = "".join(f"property double {axis}\n" for axis in "xyz")
    path.write_text(
        f"ply\nformat ascii 1.0\nelement vertex {len(X)}\n{axes}element face {len(MIXED)}\n"
        f"property list uchar int vertex_indices\nproperty double k\nend_header\n"
        f"{lines(POINTS)}{lines(faces)}"
    )


def write_polydata(path):
    """VTK numbers the line first, though the file lists it last."""
    path.write_text(
        f"# vtk DataFile Version 3.0\nlayer\nASCII\nDATASET POLYDATA\nPOINTS {len(X)} double\n"
        f"{lines(POINTS)}POLYGONS {len(MIXED)} {sum(map(len, sized(MIXED)))}\n{lines(sized(MIXED))}"
        f"LINES 1 4\n3 0 1 2\nCELL_DATA {len(MIXED) + 1}\nSCALARS k double\nLOOKUP_TABLE default\n"
        + lines([[7, *conductivity(MIXED)]])
    )


def write_meshio(path):
    blocks = [("triangle" if len(cell) == 3 else "quad", [cell]) for cell in MIXED]
    meshio.Mesh(POINTS, blocks, cell_data={"k": list(conductivity(MIXED)[:, None])}).write(path)


def write_gmsh(path, names=(), more=()):
    """Version 2.2, with the groups 1 and 2 on the sides x = 0 and 1, and 3 and 4 on the faces."""
    sides = [
        (1, 1 + side, [i + 110 * side, i + 110 * side + 1]) for side in (0, 1) for i in range(10)
    ]
    faces = [(len(c) - 1, 3 + int(g), c) for c, g in zip(MIXED, in_layer(MIXED), strict=True)]
    elements = [
        [number, kind, 2, group, 1, *np.add(cell, 1)]
        for number, (kind, group, cell) in enumerate([*sides, *faces, *more], 1)
    ]
    data = list(enumerate(conductivity(MIXED), len(sides) + 1))[::-1]
    path.write_text(
        f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{len(names)}\n{lines(names)}"
        f"$EndPhysicalNames\n$Nodes\n{len(X)}\n{lines([i, *p] for i, p in enumerate(POINTS, 1))}"
        f"$EndNodes\n$Elements\n{len(elements)}\n{lines(elements)}$EndElements\n"
        f'$ElementData\n1\n"k"\n1\n0\n3\n0\n1\n{len(data)}\n{lines(data)}$EndElementData\n'
    )


WRITERS = {"a.ply": write_ply, "a.vtk": write_polydata, "b.vtk": write_meshio}
WRITERS |= {"a.vtu": write_meshio, "a.msh": write_gmsh}


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("name", WRITERS)
def test_a_layer_is_exact_from_a_file_and_from_an_array_in_the_order_of_its_cells(tmp_path, name):
    WRITERS[name](tmp_path / name)
    for kappa in ("k", conductivity(MIXED)):
        result = pdebench.solve(tmp_path / name, 0, kappa=kappa, dirichlet=ENDS)
        np.testing.assert_allclose(result.values, LAYERED, atol=1e-10)
        assert result.estimates["fem"] < 1e-9


@pytest.mark.parametrize("named", [False, True])
def test_physical_groups_are_cell_fields_with_or_without_names(tmp_path, named):
    cold, hot, metal, glue = "abcd" if named else [f"group_{tag}" for tag in (1, 2, 3, 4)]
    names = [(1, 1, '"a"'), (1, 2, '"b"'), (2, 3, '"c"'), (2, 4, '"d"')] if named else []
    write_gmsh(tmp_path / "a.msh", names)
    terms = {"kappa": f"{metal} + 0.01*{glue}", "dirichlet": [(0, cold)], "neumann": [(1, hot)]}
    result = pdebench.solve(tmp_path / "a.msh", 0, **terms, estimate=False)
    np.testing.assert_allclose(result.values, resistance(X), atol=1e-9)


def test_an_element_may_be_in_two_groups_and_a_tag_in_two_dimensions(tmp_path):
    again = [(len(cell) - 1, 1, cell) for cell in MIXED if X[cell].max() <= 0.5]
    write_gmsh(tmp_path / "a.msh", more=again)
    geometry = read_geometry(tmp_path / "a.msh")
    assert (geometry.cell_fields["group_1_surface"] == (centers(geometry.cells) < 0.5)).all()
    assert (geometry.cell_fields["group_4"] == in_layer(geometry.cells)).all()
    assert (geometry.fields["group_1_curve"] == (X == 0)).all()


def test_cell_values_follow_their_cells_through_repair():
    points = [[0, 0], [2, 0], [1, 1], [1, 0], [1, -1], [np.nan, 0], [1, 1]]
    cells = [[0, 1, 5], [0, 0, 1], [0, 1, 2], [0, 3, 1], [0, 4, 3], [6, 1, 0], [3, 4, 1], [1, 1, 1]]
    geometry = build_geometry(points, cells, {"k": np.arange(8)})
    found = zip(np.sort(geometry.cells).tolist(), geometry.cell_fields["k"], strict=True)
    assert sorted(found) == [([0, 2, 3], 2), ([0, 3, 4], 4), ([1, 2, 3], 2), ([1, 3, 4], 6)]
    assert any("Repeated cells differ in k" in note for note in geometry.notes)


def test_a_formula_sees_each_cells_label_with_the_coordinates_and_the_point_fields():
    """With kappa = c (1 + y), u is still a function of x, and is linear in each layer."""
    fields = {"label": 1 + 2 * in_layer(MIXED), "height": Y}
    kappa = "((label==1) + 0.01*(label==3)) * (1 + (y + height)/2)"
    result = pdebench.solve(POINTS, 0, cells=MIXED, fields=fields, kappa=kappa, dirichlet=ENDS)
    np.testing.assert_allclose(result.values, LAYERED, atol=1e-10)


@pytest.mark.parametrize(
    ("across", "condition", "expected"),
    [
        (X, {"neumann": [(1, "x==1")]}, resistance(X)),
        (X, {"robin": [((2, 1 + 2 * resistance(1)), "x==1")]}, resistance(X)),
        (Y, {"neumann": [(1, "x==1")]}, X),
        (Y, {"robin": [("1/k, 1 + 1/k", "x==1")]}, X),
    ],
)
def test_natural_conditions_are_exact_across_and_along_layers(across, condition, expected):
    given = {"cells": TRIANGLES, "fields": {"k": conductivity(TRIANGLES, across)}, "kappa": "k"}
    result = pdebench.solve(POINTS, 0, **given, dirichlet=[(0, "x==0")], **condition)
    np.testing.assert_allclose(result.values, expected, atol=1e-9)
    assert result.estimates["fem"] < 1e-6


LINE = np.random.default_rng(0).permutation(np.arange(21) / 20)
SEGMENTS = np.argsort(LINE)[np.c_[:20, 1:21]][::-1]
LEFT = 1.0 * (centers(SEGMENTS, LINE) < 0.5)
#: u'' = 1 for x < 1/2 and 0 beyond, with u = 0 at both ends.
LOADED = np.where(LINE < 0.5, LINE**2 / 2 - 3 * LINE / 8, (LINE - 1) / 8)
ON_LINE = {"cells": SEGMENTS, "fields": {"left": LEFT}}


@pytest.mark.long
@pytest.mark.parametrize("mass", ["consistent", "lumped"])
def test_a_load_per_cell_is_exact_at_the_nodes_of_a_curve(mass):
    given = {**ON_LINE, "dirichlet": 0, "method": FiniteElements(mass=mass)}
    linear = pdebench.solve(LINE[:, None], LEFT, **given)
    newton = pdebench.solve(LINE[:, None], "left", reaction="1e-12*u^2", **given)
    settled = pdebench.evolve(LINE[:, None], 0, 5, forcing="-left*(1 - exp(-9*t))", **given)
    for result in (linear, newton, settled):
        np.testing.assert_allclose(result.values, LOADED, atol=1e-7)


def test_the_flux_at_the_end_of_a_curve_takes_the_last_cells_diffusion():
    given = {**ON_LINE, "dirichlet": [(0, "x==0")], "neumann": [(1, "x==1")]}
    result = pdebench.solve(LINE[:, None], 0, kappa="5 - 4*left", **given)
    np.testing.assert_allclose(result.values, LINE + 4 * np.minimum(LINE, 0.5), atol=1e-10)


def test_the_mean_that_is_projected_away_is_that_of_the_cells():
    with pytest.warns(UserWarning, match="a constant of 0.5"):
        u = pdebench.solve(LINE[:, None], "left", **ON_LINE).values
    exact = np.where(LINE < 0.5, LINE**2 / 4, 1 / 8 - (1 - LINE) ** 2 / 4)
    assert np.ptp(u - exact) < 1e-10


@pytest.mark.parametrize("mass", ["consistent", "lumped", "voronoi"])
def test_a_and_the_drift_are_integrated_cell_by_cell(mass):
    given = {"cells": TRIANGLES, "method": FiniteElements(mass=mass)}
    layer, plain = in_layer(TRIANGLES), pdebench.discretize(POINTS, **given).matrix
    with_a = pdebench.discretize(POINTS, a=-layer, **given).matrix - plain
    with_drift = (
        pdebench.discretize(POINTS, drift=np.outer(layer, [1, 0, 0]), **given).matrix - plain
    )
    outside = np.abs(X - 0.55) > 0.06
    assert max(abs(with_a[outside]).max(), abs(with_drift[outside]).max()) < 1e-14
    assert (with_a.sum(), (with_drift @ X).sum()) == pytest.approx((-0.1, 0.1))


def test_an_eigenvalue_sees_the_jump():
    """For kappa = 1 and 4, lambda = w^2 with sin(w/2) cos(w/4) + 2 cos(w/2) sin(w/4) = 0."""
    roots = np.linspace(3, 6, 300_001)
    defect = np.sin(roots / 2) * np.cos(roots / 4) + 2 * np.cos(roots / 2) * np.sin(roots / 4)
    exact = roots[np.abs(defect).argmin()] ** 2
    result = pdebench.eigen(LINE[:, None], 2, kappa="4 - 3*left", **ON_LINE)
    assert result.eigenvalues[1] == pytest.approx(exact, rel=3e-3)


def test_a_coarsened_mesh_keeps_the_jumps(monkeypatch):
    monkeypatch.setattr(resolution, "_SMALL_LAYERED_MESH", 0)
    monkeypatch.setattr(resolution, "refined", None)
    points, quads = square(20)
    kappa = conductivity(quads, points[:, 0])
    result = pdebench.solve(points, 0, cells=quads, kappa=kappa, dirichlet=ENDS)
    assert result.estimates["fem"] < 1e-9


@dataclass(frozen=True)
class Quadratic(pdebench.Method):
    """Quadratic elements on a curve's segments, made from the flat mesh with its corner values."""

    name, needs, takes_corner_values = "quadratic", ("mesh",), True

    def discretize(self, case):
        cells, count = case.mesh.cells, len(case)
        extend = np.r_[np.eye(count), np.eye(count)[cells].mean(axis=1)]
        mesh = replace(case.mesh, cells=np.c_[cells, count + np.arange(len(cells))])
        names = ("points", "rhs", "a", "kappa", "advection")
        fine = assemble(
            replace(case, mesh=mesh, **{k: extend @ getattr(case, k) for k in names}), 2
        )
        return replace(
            fine, to_nodes=np.eye(count, len(extend)), load=fine.mass @ extend, coarse=None
        )


def test_elements_of_higher_order_take_the_same_corner_values():
    given = {**ON_LINE, "method": Quadratic, "estimate": False}
    u = pdebench.solve(LINE[:, None], "-left", a="-left", kappa="1 + left", **given).values
    np.testing.assert_allclose(u, 1, atol=1e-9)


def test_a_method_of_nodal_values_warns_only_of_a_jump_that_is_used():
    given = {"cells": TRIANGLES, "method": "local-mesh", "a": -1, "estimate": False}
    fields = {"k": conductivity(TRIANGLES), "same": np.full(len(TRIANGLES), 3.0)}
    with pytest.warns(UserWarning, match="local-mesh: .*smears the jump.* the diffusion"):
        pdebench.solve(POINTS, 1, fields=fields, kappa="k", **given)
    with warnings.catch_warnings(action="error"):
        pdebench.solve(POINTS, 1, fields=fields, kappa="same", **given)
    with pytest.warns(UserWarning, match="fem: the reaction .* smears"):
        pdebench.solve(LINE[:, None], 1, a=-1, reaction="-left*u^3", **ON_LINE)


def test_a_cell_without_diffusion_is_refused_though_every_nodal_mean_is_positive():
    with pytest.raises(InputError, match="not positive in 20 of 200 cells"):
        pdebench.solve(POINTS, 0, cells=TRIANGLES, kappa=1 - in_layer(TRIANGLES), dirichlet=ENDS)


def test_equally_many_values_are_the_points_and_a_wrong_count_is_refused():
    angles = np.arange(12) * np.pi / 6
    ring, cells = np.c_[np.cos(angles), np.sin(angles)], np.c_[:12, 1:13] % 12
    result = pdebench.solve(ring, "-f", a=-1, cells=cells, fields={"f": ring[:, 0]})
    np.testing.assert_allclose(result.values, pdebench.solve(ring, "-x", a=-1, cells=cells).values)
    assert any("'f' is taken at the points" in line for line in result.summary)
    with pytest.raises(InputError, match=r"'k' has shape \(7,\), for 121 points and 100 cells"):
        pdebench.solve(POINTS, 0, cells=QUADS, fields={"k": np.ones(7)})


def test_fields_come_from_files_beside_a_file(tmp_path):
    meshio.Mesh(POINTS, [("quad", QUADS)], {"k": 0 * X}).write(tmp_path / "a.vtu")
    np.savetxt(tmp_path / "k.txt", conductivity(QUADS))
    np.save(tmp_path / "g.npy", X)
    fields = {"k": str(tmp_path / "k.txt"), "g": tmp_path / "g.npy"}
    ends = [("g", "x==0 or x==1")]
    result = pdebench.solve(tmp_path / "a.vtu", 0, fields=fields, kappa="k", dirichlet=ends)
    np.testing.assert_allclose(result.values, LAYERED, atol=1e-10)


def test_obj_and_off_keep_the_order_of_faces_of_several_sizes(tmp_path):
    rows = [*(["v", *point] for point in POINTS), *(["f", *np.add(cell, 1)] for cell in MIXED)]
    (tmp_path / "a.obj").write_text(lines(rows))
    header = f"OFF\n{len(X)} {len(MIXED)} 0\n"
    (tmp_path / "a.off").write_text(header + lines(POINTS) + lines(sized(MIXED)))
    for name in ("a.obj", "a.off"):
        geometry = read_geometry(tmp_path / name, fields={"k": in_layer(MIXED)})
        assert (geometry.cell_fields["k"] == in_layer(geometry.cells)).all()


def test_a_well_in_one_cell_is_below_every_nodal_mean_and_is_no_artifact():
    given = {"cells": SEGMENTS, "a": 1e5 * (np.arange(20) == 9), "estimate": False}
    with warnings.catch_warnings(action="error"):
        lowest = pdebench.eigen(LINE[:, None], 1, **given).eigenvalues[0]
    assert -1e5 < lowest < -5e4


def test_pinned_cells_end_at_their_nodes_and_add_nothing_to_the_estimate():
    result = pdebench.solve(LINE[:, None], 2, fix=[(0, "left")], **ON_LINE)
    np.testing.assert_allclose(result.values, (LINE > 0.5) * ((LINE - 1) ** 2 - 0.25), atol=1e-10)
    assert result.estimates["fem"] < 1e-9
