"""`pdebench mesh`."""

from argparse import Namespace
from pathlib import Path
from typing import cast

import numpy as np

from pdebench.cli.parser import field_files
from pdebench.manifolds.sampled import UserShape
from pdebench.solving.commands.meshing import export_mesh


def mesh(options: Namespace) -> int:
    files = {name: Path(file) for name, file in field_files(options).items()}
    shape = UserShape(
        Path(options.file),
        fields=cast("dict[str, np.ndarray]", files),  # a path is read with the geometry
        boundary=options.boundary,
        dim=options.dim,
        coordinates=options.coordinates and options.coordinates.split(","),
        lonlat=options.lonlat,
        radius=options.radius,
        keep=options.keep,
        weld=not options.no_weld,
    )
    print("\n".join(export_mesh(shape, Path(options.out))))
    return 0
