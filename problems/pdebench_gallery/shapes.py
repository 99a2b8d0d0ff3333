"""Manifolds that several problems share."""

from pdebench import LevelSet, Parametric, Piecewise, Polygon

TURN = (0, "2*pi")


def torus(major: float | str, minor: float | str) -> Parametric:
    """theta goes round the tube, and phi round the axis."""
    ring = f"({major} + {minor}*cos(theta))"
    embedding = [f"{ring}*cos(phi)", f"{ring}*sin(phi)", f"{minor}*sin(theta)"]
    return Parametric(embedding, {"theta": TURN, "phi": TURN}, periodic=["theta", "phi"])


DZIUK = LevelSet("(x - z^2)^2 + y^2 + z^2 = 1", [(-1, 1.25), (-1, 1), (-1, 1)])
L_SHAPE = Polygon([(0, 0), (1, 0), (1, 1), (-1, 1), (-1, -1), (0, -1)])
CUBE = Piecewise(
    [
        Polygon(
            [(*corner[:axis], side, *corner[axis:]) for corner in [(0, 0), (1, 0), (1, 1), (0, 1)]]
        )
        for axis in range(3)
        for side in (0, 1)
    ]
)
