"""Manifolds that several problems share."""

from pdebench import LevelSet, Parametric

TURN = (0, "2*pi")


def torus(major: float | str, minor: float | str) -> Parametric:
    """theta goes round the tube, and phi round the axis."""
    ring = f"({major} + {minor}*cos(theta))"
    embedding = [f"{ring}*cos(phi)", f"{ring}*sin(phi)", f"{minor}*sin(theta)"]
    return Parametric(embedding, {"theta": TURN, "phi": TURN}, periodic=["theta", "phi"])


DZIUK = LevelSet("(x - z^2)^2 + y^2 + z^2 = 1", [(-1, 1.25), (-1, 1), (-1, 1)])
