"""The guide's network in PyTorch solves a problem with a boundary."""

import re
from pathlib import Path

import pytest

import pdebench

GUIDE = Path(__file__).parents[2] / "docs" / "guides" / "neural.md"


@pytest.mark.long
def test_the_network_of_the_guide_reaches_two_digits(tmp_path):
    pytest.importorskip("torch", reason="the guide's example needs PyTorch")
    plugin = tmp_path / "pinn.py"
    plugin.write_text(re.findall("```python\n(.*?)```", GUIDE.read_text(), re.DOTALL)[0])
    options = {"plugins": [plugin], "out": tmp_path / "out", "report": False, "timeout": 300}
    (record,) = pdebench.run(
        methods=["pinn"], problems=["hemisphere-robin"], sizes=[500], **options
    )
    assert record["status"] == "ok", record["reason"]
    assert record["error_l2"] < 0.01
    assert len({draw["error_max"] for draw in record["draws"]}) == 3
