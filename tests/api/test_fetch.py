"""`pdebench fetch`, against a server on the loopback interface."""

import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

import pdebench
from pdebench.cli import main
from pdebench.files.datasets import cache_folder

MESH = b"v 1 1 1\nv 1 -1 -1\nv -1 1 -1\nv -1 -1 1\nf 1 2 3\nf 1 4 2\nf 1 3 4\nf 2 4 3\n"
PLUGIN = """
from pdebench import Dataset, Problem, Sampled, hookimpl
@hookimpl
def pdebench_problems():
    return [Problem("tetra", Sampled(Dataset("tetra", "tetra.obj", "{url}", "{sha256}")), rhs="x")]
"""


@pytest.fixture
def url(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("PDEBENCH_DATA", raising=False)
    (tmp_path / "tetra.obj").write_bytes(MESH)
    (tmp_path / "other.obj").write_bytes(MESH + b"# changed\n")
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture
def plugin(tmp_path, url):
    path = tmp_path / "tetra.py"
    path.write_text(PLUGIN.format(url=f"{url}/tetra.obj", sha256=hashlib.sha256(MESH).hexdigest()))
    return str(path)


def test_fetch_fills_the_cache_once(plugin, tmp_path):
    problem = pdebench.catalog([plugin]).problems["tetra"]
    with pytest.raises(pdebench.Unsupported, match="run `pdebench fetch tetra`"):
        problem.case()
    assert main(["fetch", "tetra", "--plugin", plugin]) == 0
    assert len(problem.case()) == 4
    (tmp_path / "tetra.obj").unlink()
    assert pdebench.fetch("tetra", plugins=[plugin]).read_bytes() == MESH


def test_fetch_replaces_a_damaged_copy(plugin):
    path = pdebench.fetch("tetra", plugins=[plugin])
    path.write_bytes(MESH[:20])
    assert pdebench.fetch("tetra", plugins=[plugin]).read_bytes() == MESH


@pytest.mark.parametrize(
    ("name", "file", "cause"),
    [
        ("tetra", "other.obj", "has checksum"),
        ("tetra", "absent.obj", "404"),
        ("tetr", "tetra.obj", "did you mean 'tetra'"),
    ],
)
def test_a_failed_fetch_saves_nothing(plugin, url, capsys, name, file, cause):
    assert main(["fetch", name, "--plugin", plugin, "--url", f"{url}/{file}"]) == 2
    assert cause in capsys.readouterr().err.splitlines()[-1]
    assert not cache_folder().exists()
