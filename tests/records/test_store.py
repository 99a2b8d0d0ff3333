"""The records that the release stored open whole, and a failed write names its file."""

import json

import pytest

import pdebench
from pdebench.records.metadata import write_file
from pdebench.records.store import open_store
from runner_helpers import FIXTURES


def test_every_stored_key_comes_back_unchanged():
    path = FIXTURES / "records-format-1.jsonl"
    stored = [json.loads(line) for line in path.read_text().splitlines()]
    for old, new in zip(stored, pdebench.load_records(path), strict=True):
        assert {key: new[key] for key in old} == old


def test_a_full_disk_is_reported_with_the_path(tmp_path, monkeypatch):
    def fill_the_disk(*_):
        raise OSError(28, "No space left on device")

    with open_store(tmp_path) as store, monkeypatch.context() as patch:
        patch.setattr("os.write", fill_the_disk)
        patch.setattr("pathlib.Path.write_bytes", fill_the_disk)
        with pytest.raises(OSError, match=r"No space left on device: .*records\.jsonl"):
            store.append({})
        with pytest.raises(OSError, match=r"No space left on device: .*report\.html"):
            write_file(tmp_path / "report.html", b"")
