"""Each check catches a method that is broken in its way."""

import pytest

import pdebench
from pdebench.cli import main
from runner_helpers import TESTS

BROKEN = TESTS / "fixtures" / "broken.py"
INVARIANCES = ["reordering", "rotation", "translation", "units"]


pytestmark = pytest.mark.usefixtures("shared_worker")


def check(flaw, **options):
    return pdebench.check("chords", {"flaw": flaw}, plugins=[BROKEN], **options)


def test_the_sound_method_passes_and_says_what_it_declined():
    method = pdebench.catalog([BROKEN]).methods["chords"]
    conformance = pdebench.check(method(), plugins=[BROKEN])
    assert conformance.passed
    assert conformance.declined["a sphere"] == "closed curves only"
    assert conformance.named("passed") == list(conformance.results)
    assert "only linear steady problems" in str(conformance)  # as it has no discretize


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize("flaw", [*INVARIANCES, "convergence", "singular"])
def test_a_flaw_fails_its_own_check_and_no_other(flaw):
    conformance = check(flaw)
    assert conformance.named("failed") == [flaw], str(conformance)
    assert not conformance.passed
    assert conformance.results[flaw].advice[:20] in str(conformance)


@pytest.mark.long
def test_randomness_fails_determinism():
    assert "determinism" in check("determinism").named("failed")


def test_exact_geometry_moves_with_the_points():
    passed = pdebench.check("geometry-check", plugins=[BROKEN]).named("passed")
    assert passed == ["output", "determinism", *INVARIANCES]


def test_declining_everything_is_not_passing():
    with pytest.raises(AssertionError, match="declined every problem"):
        pdebench.assert_conforms("chords", {"flaw": "declines"}, plugins=[BROKEN])


def test_the_command_exits_with_1_on_a_failure(capsys):
    command = ["check", "chords", "--plugin", str(BROKEN)]
    assert main(command) == 0
    assert capsys.readouterr().out.endswith("chords conforms\n")
    assert main([*command, "--set", "chords.flaw=units"]) == 1
    assert "fixed bandwidth" in capsys.readouterr().out


@pytest.mark.sweep(every=5)
@pytest.mark.parametrize(
    ("flaw", "seen"),
    [
        ("nan", "NaN or infinite"),
        ("shape", "shape (99,), not (100,)"),
        ("sys-exit", "SystemExit: 0 (at broken.py:"),
        ("crash", "exited with status 5"),
        ("hang", "still solving after 1 s"),
    ],
)
def test_bad_output_or_none_fails_the_first_check(flaw, seen):
    conformance = check(flaw, timeout=1 if flaw == "hang" else 60)
    assert (conformance.named("failed"), conformance.named("passed")) == (["output"], [])
    assert seen in conformance.results["output"].detail
    if flaw == "sys-exit":
        assert "| SystemExit: 0" in str(conformance)  # the end of the traceback


@pytest.mark.sweep(every=2)
@pytest.mark.parametrize("flaw", ["operator", "stability"])
def test_a_flawed_operator_fails_its_own_check_and_no_other(flaw):
    assert pdebench.check("wrong-operator", {"flaw": flaw}, plugins=[BROKEN]).named("failed") == [
        flaw
    ]
