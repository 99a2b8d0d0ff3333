"""`report`: its files, its figures, and its page in a browser."""

import re
import shutil

import pytest
from PIL import Image

from pdebench.drawing import layout
from pdebench.drawing.layout import report_style
from pdebench.drawing.method_styles import method_style
from pdebench.report.analysis.groups import comparison_groups
from pdebench.report.build import write_report
from pdebench.report.figures import convergence, sweeps
from pdebench.support.errors import InputError
from report_helpers import converging, opened, record, save, skip_rendering, swept, unfinished

AWKWARD = '_$\\bad{$"><script>document.title="run"</script>'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    records = converging("alpha") + converging("beta", order=-1) + converging(AWKWARD)
    records += [record("beta", error=w, overrides={"width": w}) for w in (0.01, 0.1, 1.0)]
    records += [record("alpha", problem="../ring", warnings=["rough <i>weights</i>"])]
    records += [unfinished("beta", problem="../ring", reason=f"no file {folder}/mesh.obj")]
    write_report(save(folder, records))
    return folder


@pytest.fixture
def drawn(monkeypatch):
    """The figures of some records, before they are rendered."""
    monkeypatch.setattr(layout, "render", lambda axes, *_: axes.figure)

    def draw(records):
        (group,) = comparison_groups(records)
        with report_style():
            return [convergence.convergence_figure(group), *sweeps.sweep_figures(group)]

    return draw


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.long
def test_each_figure_is_a_small_png_and_a_pdf(folder):
    pngs = sorted((folder / "figures").glob("*.png"))
    assert [png.stem for png in pngs[:2]] == ["disc--grid--beta--width", "disc--grid"]
    assert len(pngs) == 7
    for png in pngs:
        with Image.open(png) as image:
            assert image.convert("RGB").getpixel((0, 0)) == (255, 255, 255)
            assert image.convert("L").getextrema()[0] < 50
        assert png.stat().st_size < 60_000
        pdf = png.with_suffix(".pdf").read_bytes()
        assert b"/FontFile2" in pdf and b"/Type3" not in pdf


@pytest.mark.parametrize("name", ["report.html", "records.csv", "summary.md", "summary.tex"])
def test_outputs_give_the_reason_without_its_absolute_path(folder, name):
    text = (folder / name).read_text()
    assert "no file .../mesh.obj" in text and str(folder.parent) not in text


def test_the_page_refers_to_no_other_file(folder):
    page = (folder / "report.html").read_text()
    assert set(re.findall(r'(?:src="|href="|url\()(#|.{5})', page)) == {"data:", "#"}
    assert "http" not in page


@pytest.mark.long
def test_the_filters_work_in_a_browser(folder):
    with opened(folder / "report.html") as page:

        def shown():
            return "\n".join(
                page.locator("table:visible, h2:visible, h3:visible").all_inner_texts()
            )

        assert page.title() == "pdebench report"
        assert AWKWARD in shown() and "rough <i>weights</i>" in shown()
        figure = page.locator("#disc--grid figure").first
        curves = figure.locator("g[data-methods] > path:visible")
        before = curves.count()
        page.get_by_label("beta", exact=True).uncheck()
        assert figure.is_visible() and 0 < curves.count() < before
        legend = figure.locator("text:visible").all_text_contents()
        assert "alpha: order 2.00" in legend and "beta" not in "".join(legend)
        assert "beta" not in shown() and "Tuned" not in shown() and "alpha" in shown()
        assert page.locator("figure:visible").count() == 4
        page.get_by_label("disc", exact=True).uncheck()
        assert "disc" not in shown() and "../ring" in shown()
        page.click("#problems button[value=all]")
        page.click("#methods button[value=none]")
        assert page.locator("section:visible").count() == 0
        page.get_by_label(AWKWARD, exact=True).check()
        assert AWKWARD in shown() and "alpha" not in shown() and "disc" in shown()


def test_a_diverging_method_rises_and_is_labelled(drawn):
    (figure,) = drawn(converging("_beta", order=-1))
    (line,) = figure.axes[0].lines
    assert list(line.get_xdata()) == [400, 1600, 6400]
    assert list(line.get_ydata()) == pytest.approx([20, 40, 80])
    assert line.get_color() == method_style("_beta")["color"]
    assert legend(figure) == ["_beta: order -1.00, diverges"]


def test_tuned_results_are_hollow_and_labelled(drawn):
    figure, _ = drawn([record(), *(record(overrides={"width": w}) for w in (1, 2))])
    default, tuned = figure.axes[0].lines
    assert default.get_markerfacecolor() == default.get_color() == tuned.get_color()
    assert tuned.get_markerfacecolor() == "white"
    assert legend(figure) == ["alpha", "alpha, tuned on the reference"]


def test_the_axes_hold_every_seed_and_an_exact_result(drawn):
    (figure,) = drawn([record(error=e, seed=seed) for seed, e in enumerate((0.0, 1.0, 1e289))])
    low, high = figure.axes[0].get_ylim()
    assert 0 < low < 1e-15 and high > 1e289


def test_each_swept_parameter_gets_a_figure_of_the_best_over_the_others(drawn):
    records = [
        record(error=width * factor, overrides={"width": width, "mode": mode, "held": 5})
        for width in (1.0, 0.1, 0.01)
        for mode, factor in [(True, 1), (None, 2), ("cubic", 3), (1, 4)]
    ]
    _, mode, width = (figure.axes[0] for figure in drawn(records))
    labels = [label.get_text() for label in mode.get_xticklabels()]
    assert dict(zip(labels, mode.lines[0].get_ydata(), strict=True)) == pytest.approx(
        {"true": 0.01, "auto": 0.02, "cubic": 0.03, "1": 0.04}
    )
    assert width.get_xscale() == "log"
    assert width.lines[0].get_xydata().tolist() == [[0.01, 0.01], [0.1, 0.1], [1, 1]]


@pytest.mark.long
@pytest.mark.parametrize(
    ("records", "phrase", "pngs"),
    [
        ([], "There are no records.", 0),
        ([unfinished(), unfinished("beta", None, "skipped", "no mesh")], "No cell succeeded.", 0),
        ([unfinished(overrides={"width": w}) for w in (1, 2)], "width=1 / width=2", 0),
        ([record(size=None, sampling="given", seconds=None)], "1.00e-02 (400)", 1),
        ([record(error=None, reference=None)], "no reference, times only", 1),
        (
            [record(reference="beta"), record("beta", error=None, reference="beta")],
            "max difference",
            1,
        ),
    ],
)
def test_sparse_records_still_give_a_clear_page(tmp_path, monkeypatch, records, phrase, pngs):
    skip_rendering(monkeypatch, "leaderboard")
    text = re.sub(r'"data:[^"]*"', "", write_report(save(tmp_path, records)).read_text())
    assert phrase in text
    assert not re.search(r"\b(None|nan)\b", text)
    assert len(list(tmp_path.glob("figures/disc*.png"))) == pngs


def test_a_swept_problem_has_one_figure_and_its_values_in_order(tmp_path, monkeypatch):
    skip_rendering(monkeypatch)
    records = [record(error=noise + 1e-6, **swept(noise=noise)) for noise in (0.01, 1e-5, 0)]
    page = write_report(save(tmp_path, records)).read_text()
    assert [path.stem for path in tmp_path.glob("figures/disc*.pdf")] == ["disc--grid--noise"]
    assert re.findall(r"<h2>disc.*?(sweep over noise|=[-.\de]+)", page) == [
        "sweep over noise",
        "=0",
        "=1e-05",
        "=0.01",
    ]


def test_only_the_reports_own_stale_figures_are_removed(folder, tmp_path):
    shutil.copytree(folder / "figures", tmp_path / "figures")
    for name in ("figure-01.png", "disc--mine.png"):
        (tmp_path / "figures" / name).write_text("mine")
    write_report(save(tmp_path, [unfinished()]))
    left = sorted(path.name for path in tmp_path.glob("figures/*.p*"))
    assert left == ["disc--mine.png", "figure-01.png"]


def test_folders_are_merged_by_each_cells_newest_record(tmp_path):
    new = save(tmp_path / "new", [unfinished(reason="second try", finished="2025-02-01")])
    old = save(tmp_path / "old", [unfinished(reason="first try", finished="2025-01-01")])
    path = write_report(new, old, out=tmp_path / "a" / "b")
    assert path == tmp_path / "a" / "b" / "report.html"
    assert "second try" in path.read_text() and "first try" not in path.read_text()
    assert write_report(old / "records.jsonl") == old / "report.html"


def test_bad_folders_are_input_errors(folder, tmp_path):
    with pytest.raises(InputError, match="at least one folder"):
        write_report()
    with pytest.raises(InputError, match="holds no records"):
        write_report(tmp_path)
    with pytest.raises(InputError, match="cannot write the report"):
        write_report(folder, out=folder / "records.jsonl")


@pytest.mark.long
@pytest.mark.parametrize("width", [1280, 390])
def test_the_page_opens_with_the_run_one_row_for_each_method_and_links(
    tmp_path, monkeypatch, width
):
    skip_rendering(monkeypatch, "disc")
    records = converging("alpha") + converging("meshed", given=["points", "mesh"])
    with opened(write_report(save(tmp_path, records)), width) as page:
        opening = page.locator("h1 + p").inner_text()
        assert opening.startswith("Ran alpha, meshed on disc, with 400 to 6,400 nodes. 6 cells")
        rows = page.locator(".board tr[data-methods]:visible")
        assert rows.count() == 2
        page.get_by_label("given less").check()
        assert rows.count() == 3 and "(alpha)" in rows.all_inner_texts()[1] + rows.last.inner_text()
        page.locator("nav").get_by_text("disc").click()
        assert abs(page.locator("#disc--grid h2").bounding_box()["y"]) < 60
        assert page.evaluate("document.documentElement.scrollWidth") <= width
