"""The public names as type checkers and editors see them; at run time they load on use."""

from pdebench.case import Boundary, Case, Chart, Jet, Mesh, Surface
from pdebench.conditions import Dirichlet, Neumann, Robin
from pdebench.conformance.suite import assert_conforms, check
from pdebench.datasets import Dataset, fetch
from pdebench.errors import InputError, SolverError, Unsupported
from pdebench.files.picture import draw_field
from pdebench.geometry.fitting import local_fit
from pdebench.geometry.frames import local_frames
from pdebench.geometry.kernels import GaussianKernel
from pdebench.geometry.level_set import LevelSet
from pdebench.geometry.parametric import Parametric
from pdebench.geometry.sampled import Sampled
from pdebench.geometry.search import components, neighbors, probe_rows
from pdebench.geometry.sphere import Sphere
from pdebench.geometry.volumes import volume_weights
from pdebench.linalg.matrices import stencil_matrix
from pdebench.linalg.solver import solve_linear
from pdebench.method import Method, Solution
from pdebench.problem import Problem
from pdebench.registry import catalog, hookimpl
from pdebench.report.build import write_report
from pdebench.report.comparison import compare
from pdebench.report.orders import observed_order
from pdebench.report.style import method_style
from pdebench.reproduction import Reproduction, reproduce
from pdebench.runner.meter import untimed
from pdebench.runner.records import load_records
from pdebench.runner.run import run
from pdebench.runner.study import Study
from pdebench.scaffold import new_plugin
from pdebench.solving.api import solve
from pdebench.threads import for_rows, thread_count

__all__ = [
    "Boundary",
    "Case",
    "Chart",
    "Dataset",
    "Dirichlet",
    "GaussianKernel",
    "InputError",
    "Jet",
    "LevelSet",
    "Mesh",
    "Method",
    "Neumann",
    "Parametric",
    "Problem",
    "Reproduction",
    "Robin",
    "Sampled",
    "Solution",
    "SolverError",
    "Sphere",
    "Study",
    "Surface",
    "Unsupported",
    "assert_conforms",
    "catalog",
    "check",
    "compare",
    "components",
    "draw_field",
    "fetch",
    "for_rows",
    "hookimpl",
    "load_records",
    "local_fit",
    "local_frames",
    "method_style",
    "neighbors",
    "new_plugin",
    "observed_order",
    "probe_rows",
    "reproduce",
    "run",
    "solve",
    "solve_linear",
    "stencil_matrix",
    "thread_count",
    "untimed",
    "volume_weights",
    "write_report",
]
