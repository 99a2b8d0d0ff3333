"""The records that the release stored open whole."""

import json

import pdebench
from runner_helpers import FIXTURES


def test_every_stored_key_comes_back_unchanged():
    path = FIXTURES / "records-format-1.jsonl"
    stored = [json.loads(line) for line in path.read_text().splitlines()]
    for old, new in zip(stored, pdebench.load_records(path), strict=True):
        assert {key: new[key] for key in old} == old
