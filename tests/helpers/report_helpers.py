"""Synthetic records for the tests of reports and comparisons."""

import json
import shutil
from contextlib import contextmanager

import pytest

from pdebench.records.store import with_defaults

SIZES = (400, 1600, 6400)
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
QUIET = [
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
    *("--disable-quic", "--no-first-run"),
]


def record(method="alpha", n=400, error=1e-2, **changes):
    base = {
        "format": 1,
        "method": method,
        "problem": "disc",
        "overrides": {},
        "status": "ok",
        "size": n,
        "n": n,
        "dim": 2,
        "scale": 1.0,
        "error_max": error,
        "error_l2": None if error is None else error / 2,
        "seconds": (n or 1000) / 1000,
    }
    return with_defaults({**base, **changes})


def unfinished(method="alpha", n=400, status="failed", reason="no luck", **changes):
    blank = {"dim": None, "seconds": None, "status": status, "reason": reason}
    return {**record(method, n, None, **{**blank, **changes}), "n": None}


def converging(method="alpha", order=2.0, constant=1.0, dim=2, **changes):
    return [record(method, n, constant * n ** (-order / dim), dim=dim, **changes) for n in SIZES]


def measured(method="b", gradient="own", **changes):
    """Records whose forward, solution and gradient errors have the orders 2, 4 and 3."""
    return [
        r
        | {"operator_error": 1 / r["n"], "gradient_error": r["n"] ** -1.5, "gradient": gradient}
        | {"stability_norm": 0.5, "dofs": 4 * r["n"], "nonzeros": 7 * r["n"]}
        for r in converging(method, order=4, **changes)
    ]


def swept(problem="disc", **values):
    """The keys of a record whose problem had these numbers set."""
    name = f"{problem} ({', '.join(f'{field}={value}' for field, value in values.items())})"
    return {"problem": name, "swept": {"problem": problem, "values": values}}


def save(folder, records):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "records.jsonl").write_text("".join(json.dumps(r) + "\n" for r in records))
    return folder


def skip_rendering(patch, prefix=""):
    """Figures whose names start with `prefix` are still built, but not turned into images."""
    from pdebench.drawing import layout

    render = layout.render

    def blank(axes, name, caption, methods, **options):
        if name.startswith(prefix):
            return layout.RenderedFigure(name, caption, methods, b"", b"")
        return render(axes, name, caption, methods, **options)

    patch.setattr(layout, "render", blank)


def write_tables(folder):
    """The report without its figures and its page, which take most of the time."""
    from pdebench.report import build

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(build, "_group_figures", lambda group: [])
        patch.setattr(build, "board_figures", lambda board, name: [])
        patch.setattr(build, "page", lambda *content: "")
        build.write_report(folder)
    return folder


@contextmanager
def opened(path, width=1280, folder=None):
    """The page in a real browser. No script may fail, and only files in `folder` be fetched."""
    api = pytest.importorskip("playwright.sync_api")
    executable = next(filter(None, map(shutil.which, BROWSERS)), None)
    if executable is None:
        pytest.skip("no Chromium or Chrome on PATH")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=QUIET)
        page, faults, requests = browser.new_page(viewport={"width": width, "height": 800}), [], []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        yield page
        browser.close()
    allowed = ("data:", f"{folder.as_uri()}/") if folder else ("data:",)
    assert faults == []
    assert [url for url in requests[1:] if not url.startswith(allowed)] == []
