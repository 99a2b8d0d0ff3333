"""The statement of a problem in plain text."""

import pytest

import pdebench as pb
from numerics_helpers import found


@pytest.mark.parametrize(
    ("name", "line", "text"),
    [
        ("dziuk", "equation", "Δu = f"),
        ("dziuk", "boundary", None),
        ("corner", "equation", "Δu = 0"),
        ("interval", "equation", "½ c : ∇²u + b · ∇u + a u = f, with a = -2; b = (2); c = ((1))"),
        ("interval", "boundary", "∂u/∂n = g"),
        ("semilinear", "equation", "Δu + a u + r(u) = f, with a = -1; r(u) = -u^3"),
        ("hemisphere-mixed", "boundary", "u = g where x > 0; elsewhere ∂u/∂n = g"),
        ("hemisphere-eigen", "equation", "Δu = -λ u"),
        (
            "hemisphere-heat",
            "equation",
            "∂u/∂t = div(κ ∇u) + f up to time T, with κ = 0.1; T = 0.05",
        ),
        ("spot", "surface", "the mesh or cloud spot"),
    ],
)
def test_each_line_of_a_statement(name, line, text):
    assert found().problems[name]._statement().get(line) == text


def test_a_file_is_named_without_its_folder():
    problem = pb.Problem("mine", pb.Sampled("/home/me/part.stl"), rhs=1)
    assert problem._statement()["surface"] == "the mesh or cloud part.stl"
