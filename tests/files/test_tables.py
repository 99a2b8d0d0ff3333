"""Tables: the clean file's cloud, or a message that names the cause."""

import numpy as np
import pytest

from files_helpers import load, noted, npy, rows, sphere
from pdebench.support.errors import InputError

NORMALS = sphere(200)[0]
POINTS = 3 * NORMALS + [1, 2, 3]
RANDOM = np.random.default_rng(0)
COLORS = RANDOM.integers(256, size=(200, 3))
FLAG = (POINTS[:, 2] > 4).astype(int)
IDS = np.arange(1, 201)
ANGLES = RANDOM.uniform(0, 2 * np.pi, size=(200, 2))
CLIFFORD = np.column_stack([f(angle) for angle in ANGLES.T for f in (np.cos, np.sin)])


def table(*columns, separator=","):
    return rows(np.column_stack(columns), separator=separator)


BODY, SPACED = table(POINTS), table(POINTS, separator=" ")
SAME_CLOUD = {
    "no header": BODY,
    "upper case and spaces": "X, Y, Z\n" + BODY.replace(",", ", "),
    "decimal commas": "x;y;z\n" + BODY.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": SPACED.replace(".", ","),
    "quoted decimal commas": '"'
    + SPACED.replace(".", ",").replace(" ", '","').replace("\n", '"\n"')[:-1],
    "title": "Scan 7, 2024, 12\n\nx,y,z\n" + BODY,
    "title that mentions axes": "Dome in x y z order\nz y x\n"
    + table(POINTS[:, ::-1], separator=" "),
    "quoted rows": "".join(f'"{line}"\n' for line in SPACED.splitlines()),
    "title without header": "Scan of the dome\n" + BODY,
    "details and units": "sep=,\nPoints,200,\nx,y,z\nmm,mm,mm\n" + BODY,
    "empty rows": "x,y,z,\n" + BODY.replace("\n", ",\n,,,\n \n"),
    "header in a comment": "# made today\n# z y x\n" + table(POINTS[:, ::-1], separator=" "),
    "units in names": "x [mm] y [mm] z [mm]\n" + SPACED,
    "numbered names": "Points:2,Points:1,Points:0\n" + table(POINTS[:, ::-1]),
    "other names": "east,north,up\n" + BODY,
    "index column": ",x,y,z\n" + table(IDS, POINTS),
    "default header of a data frame": "0,1,2\n" + BODY,
    "text column": "x,y,z,name\n" + BODY.replace("\n", ',"left, upper"\n'),
    "count and symbols": "200\ncarbon\n" + rows(POINTS, "C "),
    "aligned with tabs": SPACED.replace(" ", "\t\t"),
    "remarks": SPACED.replace("\n", " # checked\n", 3),
    "typographic minus": BODY.replace("-", "\u2212"),
    "normals": table(POINTS, NORMALS.round(3)),
    "colors": table(POINTS, COLORS),
    "colors, normals and ids": table(POINTS, COLORS, NORMALS, IDS),
    "flag": table(POINTS, FLAG),
}


@pytest.mark.parametrize("form", SAME_CLOUD)
def test_resaved_forms_give_the_clean_cloud(tmp_path, form):
    np.testing.assert_array_equal(load(tmp_path, "a.csv", SAME_CLOUD[form]).points, POINTS)


REFUSED = {
    "no rows of numbers": "x,y,z\n",
    "too few points": "x,y,z\n1,2,3\n4,5,6\n",
    "line 2: .* column x is missing or infinite": "x,y,z\ninf,1,2\n" + BODY,
    "line 2: .* column y is missing": "x,y,z\n1,,2\n" + BODY,
    "line 1: .* column 1 is 'n/a'": "n/a,1,2\n" + BODY,
    "line 2: .* '#DIV/0!'": "x,y,z\n#DIV/0!,1,2\n" + BODY,
    "line 2: .* column x is 'n/a'": "x,y,z\nn/a,n/a,n/a\n" + BODY,
    "line 2: .* '1,234.5'": 'x,y,z\n"1,234.5",1,2\n' + BODY,
    "line 1: .* '1.234'": "1.234;1;2\n" + BODY.replace(",", ";").replace(".", ","),
    "line 1: .* column 3 is '1.000,5'": "".join(f"{i % 7},5;{i},5;1.{i:03},5\n" for i in range(50)),
    "every point has a coordinate that is NaN": table(POINTS[:, :2], np.nan * FLAG),
    "line 201 has 2 columns .* truncated": BODY + "1.5,2",
    "declares 300 points": "300\n" + SPACED,
    "header names 3 columns, but the rows have 6": "x,y,z\n" + BODY.replace(".", ","),
    "different units": "x (m),y (m),z (mm)\n" + BODY,
    r"\(x, z\) are incomplete.*--coordinates": "x,v,z\n" + BODY,
    "repeated.*--coordinates": "x,y,z,x,y,z\n" + table(POINTS, NORMALS),
    "none of the columns .a.*--coordinates": "a,b,c,d\n" + table(CLIFFORD),
    "none of the columns .phi.*--coordinates": "phi,theta,depth\n" + BODY,
    "row number.*--coordinates 2,3,4": table(IDS, POINTS),
    "column 3 may be .* flag.*--coordinates": table(POINTS[:, :2], FLAG),
    "5 unnamed.*--coordinates": table(CLIFFORD, FLAG),
    "6 unnamed.*--coordinates": table(POINTS, COLORS / 255),
    "7 unnamed.*--coordinates": table(POINTS, NORMALS, ANGLES[:, 0]),
    "plane curve.*--coordinates": table(2 * CLIFFORD[:, :2], CLIFFORD[:, :2]),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_faulty_or_ambiguous_tables_get_a_message(tmp_path, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, "a.csv", REFUSED[cause])


@pytest.mark.parametrize("dimension", [4, 20])
def test_clouds_in_higher_dimensions(tmp_path, dimension):
    points = CLIFFORD @ np.linalg.qr(np.random.default_rng(0).normal(size=(dimension, 4)))[0].T
    header = ",".join(f"x{i + 1}" for i in range(dimension))
    for name, data in [("a.txt", table(points)), ("a.npy", npy(points))]:
        geometry = load(tmp_path, name, data)
        np.testing.assert_array_equal(geometry.points, points)
        assert noted(geometry, "--coordinates")
    named = load(tmp_path, "a.csv", f"edge,{header}\n" + table(FLAG, points))
    np.testing.assert_array_equal(named.points, points)
    np.testing.assert_array_equal(named.fields["edge"], FLAG)


def test_a_flat_torus_is_not_taken_for_a_curve_with_normals(tmp_path):
    np.testing.assert_array_equal(load(tmp_path, "a.csv", table(CLIFFORD)).points, CLIFFORD)


def test_extra_columns_of_xyz_are_fields_named_by_position(tmp_path):
    geometry = load(tmp_path, "a.XYZ", table(POINTS, ANGLES, separator=" "))
    np.testing.assert_array_equal(geometry.points, POINTS)
    np.testing.assert_array_equal(geometry.fields["c5"], ANGLES[:, 1])


def test_fields_may_have_gaps_and_truth_values(tmp_path):
    text = "x,y,heat (W),edge\n0,0,1.5,TRUE\n1,0,,false\n0,1,n/a,False\n1,1,1.0D1,true\n"
    geometry = load(tmp_path, "a.csv", text)
    np.testing.assert_array_equal(geometry.fields["heat_W"], [1.5, np.nan, np.nan, 10])
    assert geometry.fields["edge"].tolist() == [1, 0, 0, 1]
    assert noted(geometry, "line 4 ('n/a')")


def test_the_coordinates_option(tmp_path):
    text = "id,a,B,c\n" + table(IDS, POINTS)
    for choice in (["a", "b", "c"], ["2", "3", "4"]):
        geometry = load(tmp_path, "a.csv", text, choice)
        np.testing.assert_array_equal(geometry.points, POINTS)
        assert list(geometry.fields) == ["id"]
    for choice, cause in [(["ids"], "mean 'id'"), (["5"], "no column 5"), (["a", "2"], "twice")]:
        with pytest.raises(InputError, match=cause):
            load(tmp_path, "a.csv", text, choice)
    geometry = load(tmp_path, "a.npy", npy(np.column_stack([POINTS, FLAG])), ["1", "2", "3"])
    np.testing.assert_array_equal(geometry.fields["c4"], FLAG)


def test_npy_layouts(tmp_path):
    records = np.rec.fromarrays([FLAG, *POINTS.T], names="edge,x,y,z")
    for array in (np.asfortranarray(POINTS), POINTS.astype(">f8"), records):
        np.testing.assert_array_equal(load(tmp_path, "a.npy", npy(array)).points, POINTS)
    for data, cause in [(npy(POINTS.astype(object)), "objects"), (npy(POINTS)[:-1], "truncated")]:
        with pytest.raises(InputError, match=cause):
            load(tmp_path, "a.npy", data)


LOADS = (1000 * NORMALS[:, 2] + 600).round(2)


def probes(separator=",", spell=str, name="probe {}", number=str):
    lines = [
        [name.format(i), *map(number, point), spell(value)]
        for i, (point, value) in enumerate(zip(POINTS.tolist(), LOADS.tolist(), strict=True))
    ]
    return rows([["name", "x", "y", "z", "load"], *lines], separator=separator)


def with_comma(value):
    return str(value).replace(".", ",")


SUMS = ",".join(map(str, [*POINTS.sum(axis=0), LOADS.sum()]))
SAME_LOADS = {
    "total": (probes() + f"Total,{SUMS}\n", "line 202"),
    "total without a label": (probes() + f",{SUMS}\n", "line 202"),
    "rounded sums": (probes() + f"All,200,400,600,{LOADS.sum():.0f}\n", "line 202"),
    "total on top": (probes().replace("probe 0,", "Total,1,2,3,4\nprobe 0,"), "line 2 "),
    "total of one column": (probes() + "Sum:,,,,5\nMean,1,2,3,4\n", "2 rows of totals"),
    "subtotal": (probes().replace("probe 9,", "North Total,1,2,3,4\nprobe 9,"), "line 11"),
    "a category called max": (probes().replace("probe 199", "max").replace("probe 5,", "max,"), ""),
    "tabs": (probes("\t"), ""),
    "tabs and fractions in names": (probes("\t", name="at {}.5 m"), ""),
    "thousands": (probes(spell='"{:,}"'.format), "thousands"),
    "apostrophes": (probes(";", lambda v: f"{v:,}".replace(",", "'")), "thousands"),
    "spaces": (probes("\t", lambda v: f"{v:,}".replace(",", " ")), "thousands"),
    "points": (
        probes(";", lambda v: with_comma(f"{v:_}").replace("_", "."), number=with_comma),
        "thousands",
    ),
}


@pytest.mark.parametrize("form", SAME_LOADS)
def test_spreadsheet_forms_give_the_clean_field(tmp_path, form):
    text, note = SAME_LOADS[form]
    geometry = load(tmp_path, "a.csv", text)
    np.testing.assert_array_equal(geometry.points, POINTS)
    np.testing.assert_array_equal(geometry.fields["load"], LOADS)
    assert noted(geometry, note)


def test_spaces_in_tab_separated_names_without_a_header(tmp_path):
    geometry = load(tmp_path, "a.txt", probes("\t").partition("\n")[2], ["2", "3", "4"])
    np.testing.assert_array_equal(geometry.points, POINTS)


def test_commas_that_may_separate_thousands_are_refused(tmp_path):
    text = "x;y;load\n" + "".join(f"{i % 5};{i // 5};{97 * i:,}\n" for i in range(25))
    with pytest.raises(InputError, match="'1,067' may be a decimal mark or separate thousands"):
        load(tmp_path, "a.csv", text)


@pytest.mark.parametrize(
    ("header", "form", "start"), [("x\n", "{}", 1.5), ("", '"{}"', 1.5), ("", "{}", 1.0625)]
)
def test_one_column_with_decimal_commas(tmp_path, header, form, start):
    values = start + np.arange(20)
    text = header + "".join(form.format(with_comma(value)) + "\n" for value in values)
    np.testing.assert_array_equal(load(tmp_path, "a.csv", text).points, values[:, None])


def test_the_center_of_a_symmetric_cloud_is_no_total(tmp_path):
    points = np.r_[NORMALS, -NORMALS, [[0, 0, 0]]]
    assert len(load(tmp_path, "a.csv", table(points)).points) == 401


def test_two_columns_of_whole_numbers_stay_two(tmp_path):
    points = np.column_stack(np.divmod(np.arange(144), 12))
    np.testing.assert_array_equal(load(tmp_path, "a.csv", table(points)).points, points)
