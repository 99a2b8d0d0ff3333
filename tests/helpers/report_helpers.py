"""Synthetic records for the tests of reports and comparisons."""

import json

from pdebench.records.store import complete

SIZES = (400, 1600, 6400)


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
    return complete({**base, **changes})


def unfinished(method="alpha", n=400, status="failed", reason="no luck", **changes):
    blank = {"dim": None, "seconds": None, "status": status, "reason": reason}
    return {**record(method, n, None, **{**blank, **changes}), "n": None}


def converging(method="alpha", order=2.0, constant=1.0, dim=2, **changes):
    return [record(method, n, constant * n ** (-order / dim), dim=dim, **changes) for n in SIZES]


def save(folder, records):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "records.jsonl").write_text("".join(json.dumps(r) + "\n" for r in records))
    return folder
