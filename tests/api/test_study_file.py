"""What a study file may say."""

import pytest

import pdebench
from numerics_helpers import found
from pdebench import InputError, Study
from pdebench.api.study_file import load_study
from pdebench.runner.planning.cells import plan

BALL = """
[[problem]]
name = "ball"
level_set = "x^2 + y^2 + z^2 = 1"
box = [[-1, 1], [-1, 1], [-1, 1]]
exact = "z"
sizes = 100
"""


@pytest.fixture
def cells(tmp_path):
    def cells(text, **flags):
        (tmp_path / "study.toml").write_text('methods = "fem"\n' + text)
        return plan(load_study(tmp_path / "study.toml"), Study(**flags), found())

    return cells


@pytest.mark.parametrize("text", ["sampling = {}" + BALL, BALL + "sampling = {}"])
def test_sampling_may_be_a_list(cells, text):
    assert [c.sampling for c in cells(text.format('["grid", "random"]'))] == ["grid", "random"]
    assert [c.sampling for c in cells(text.format('"random"'))] == ["random"]
    with pytest.raises(InputError, match="did you mean 'random'"):
        cells(text.format('["grid", "randm"]'))


def test_parts_inherit_the_limits_and_flags_override_them(cells):
    text = "timeout = 5\nmemory = 900\n[[part]]\nsizes = 50\n[[part]]\ntimeout = 7.5\n" + BALL
    assert [c.limits for c in cells(text)] == [(5, 900), (7.5, 900)]
    assert [c.limits for c in cells(text, timeout=2)] == [(2, 900), (2, 900)]
    with pytest.raises(InputError, match="memory must be positive"):
        cells("memory = 0\n" + BALL)


@pytest.mark.long
def test_a_files_limits_reach_the_record(tmp_path):
    text = 'timeout = 55\nmemory = 900\nproblems = "interval"\nsizes = 20'
    (tmp_path / "study.toml").write_text(text)
    (record,) = pdebench.run(tmp_path / "study.toml", tmp_path, methods=["fem"], report=False)
    assert (record["status"], record["limits"]) == ("ok", {"timeout": 55, "memory": 900})


def test_polygons_and_pieces(cells):
    text = """
    [[problem]]
    name = "triangle"
    polygon = [[0, 0], [1, 0], [0, 1]]
    rhs = 1
    tags = "flat"
    [[problem]]
    name = "cup"
    rhs = 1
    [[problem.piece]]
    disc = [0, 0, 0]
    radius = 2
    [[problem.piece]]
    embedding = ["2*cos(t)", "2*sin(t)", "h"]
    ranges = { t = [0, "2*pi"], h = [0, 1] }
    """
    triangle, cup = (cell.problem.case(300) for cell in cells("sizes = 300\n" + text))
    assert triangle.points.sum(axis=1).max() == pytest.approx(1)
    assert set(cup.boundary.points[:, 2]) == {1}
    assert {cell.problem.name for cell in cells(text, problems=["flat"])} == {"triangle"}


@pytest.mark.parametrize(
    ("word", "encoding"),
    [("Шар", "cp1251"), ("球", "gbk"), ("球面", "cp932"), ("구", "cp949"), ("鞍", "big5")],
)
def test_a_legacy_code_page_is_refused_unless_only_comments_use_it(tmp_path, word, encoding):
    path = tmp_path / "study.toml"
    path.write_text(f'# {word}\nname = "no. #1 {word}"\n', encoding)
    with pytest.raises(InputError, match=r"line 2 .* UTF-8"):
        load_study(path)
    path.write_text(f'name = "ball" # {word}\n', encoding)
    assert load_study(path).name == "ball"


def test_latin_1_is_read_with_a_warning(tmp_path):
    (path := tmp_path / "study.toml").write_text('name = "Größe à 5 °C"\n', "latin-1")
    with pytest.warns(UserWarning, match="UTF-8"):
        assert load_study(path).name == "Größe à 5 °C"
