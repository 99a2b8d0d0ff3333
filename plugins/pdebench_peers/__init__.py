"""Other people's libraries, as what a user would pick instead. Each is optional."""

from pdebench import Method, hookimpl
from pdebench_peers.compadre import Compadre
from pdebench_peers.laplacians import DiffusionMap, LibIGL, RobustLaplacian
from pdebench_peers.ngsolve import NGSolve


@hookimpl
def pdebench_methods() -> list[type[Method]]:
    return [DiffusionMap, RobustLaplacian, LibIGL, NGSolve, Compadre]
