"""What a method implements (`Method`) and what it returns (`Operator` or `Solution`)."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from pdebench.method.operator_fields import OperatorFields
from pdebench.support.errors import InputError, SolverError, Unsupported

if TYPE_CHECKING:
    import numpy as np

    from pdebench.linalg.controls import SolveStatistics
    from pdebench.method.balance import NodalBalance
    from pdebench.method.case import Case
    from pdebench.method.evolution_data import EvolutionData

#: The needs that ask for cells on the exact geometry, each with the order of its cells.
CURVED_MESHES = {"curved-mesh": 2, "curved-mesh-3": 3, "curved-mesh-4": 4}
#: The needs that are computed from the nodes, and so tell a method nothing more of the geometry.
FROM_POINTS = ("boundary-nodes", "estimated-tangents", "band")
NEEDS = (
    *FROM_POINTS,
    *("tangents", "curvature", "chart", "mesh", *CURVED_MESHES, "surface", "functions"),
)


@dataclass(frozen=True, eq=False)
class Solution:
    """What `Method.solve` may return: the nodal values, with details for the record.

    Parameters
    ----------
    values : (N,) ndarray
        The solution at ``case.points``.
    operator : (N, N) matrix or callable, optional
        The discrete a + L, from which the consistency error is measured. A callable takes (N,)
        nodal values, and may give NaN at nodes where another equation is imposed.
    dofs : int, optional
        The number of unknowns; N by default.
    chosen : mapping, optional
        The values that the method chose for itself, such as a bandwidth, by name.
    statistics : optional
        What ``solve_linear(..., return_statistics=True)`` returned. A record takes its solver,
        iterations and residual from it. `Operator.solve` sets it.
    gradient : (N, n) ndarray or callable, optional
        The surface gradient of the solution in ambient components, or a function of no arguments
        that returns it, which is not timed. Without it, a shared fit recovers the gradient.
    """

    values: np.ndarray
    operator: Any = None
    dofs: int | None = None
    chosen: Mapping[str, Any] = field(default_factory=dict)
    statistics: SolveStatistics | None = None
    gradient: Any = None
    _balance: Callable[[], NodalBalance | None] | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class Operator(OperatorFields):
    """A method's discrete a + L, from which shared drivers solve every kind of problem.

    With the boundary data g, the matrices define the approximation ::

        (a + L) u  ~  solve(mass, matrix @ u + boundary @ g)

    g is ``case.boundary.data``; a method with a mesh may follow it by
    ``case.mesh.conditions.data``. The data enter through a linear map because they may change in
    time. On a closed manifold only `matrix` is needed. Each matrix may be sparse or dense.

    Usually the K unknowns are the N nodal values. A method with other unknowns c gives `to_nodes`
    and `load`, and then du/dt = (a + L) u + f becomes ::

        mass @ dc/dt = matrix @ c + boundary @ g + load @ f,    u = to_nodes @ c

    Parameters
    ----------
    matrix : (K, K) matrix
        The discrete operator; for a Galerkin method, minus the stiffness matrix.
    mass : (K, K) matrix or (K,) ndarray, optional
        The mass matrix, or its diagonal. The default is the identity.
    boundary : (K, len(g)) matrix, optional
        How the boundary data enter each row. At a Dirichlet node whose column is empty, the driver
        replaces the node's row by u = g. Without `boundary`, the operator can be given only
        Dirichlet data and du/dnu = 0.
    constraints : array_like of int or bool, optional
        The rows, by number or as a mask, that state ``matrix @ u + boundary @ g = 0`` in place of
        the differential equation.
    fixed : array_like of int or bool, optional
        The constraints that fix one unknown each: their only entry in `matrix` is on the diagonal.
        The driver eliminates those unknowns, so that an otherwise symmetric matrix is symmetric.
    null_space : array_like of int or bool, optional
        The rows of `matrix` that sum to zero in exact arithmetic, as for `solve_linear`. By default
        they are guessed from the computed sums.
    to_nodes : (N, K) matrix, optional
        Evaluates the unknowns at the nodes. The default is the identity.
    load : (K, N) matrix, optional
        Takes a function's nodal values into the rows. The default is `mass`; it is required with
        `to_nodes`.
    corner_load : (K, T (d + 1)) matrix, optional
        Takes a function's values at the corners of each cell, row by row, into the rows. It is
        required if ``case.mesh.corner_values`` is given, and replaces `load` for an f that jumps.
    coarse : (K, C) matrix, optional
        For elements of high order: the interpolation from the linear elements' C unknowns. The
        iterative solver takes it as the first level of its multigrid.
    chosen : mapping, optional
        The values that the method chose for itself, such as a bandwidth, by name.
    gradient : (N n, K) matrix or callable, optional
        Takes the unknowns to the surface gradient, point by point: row i n + k gives the ambient
        component k at node i. A function of no arguments that returns the matrix is not timed;
        if that function also supports ``@``, a product is taken so, without the matrix. Without
        either, a shared fit recovers the gradient.
    capacity : (K, K) matrix or (K,) ndarray, optional
        The mass matrix weighted by ``case.capacity`` C, which then replaces `mass` beside dc/dt and
        lambda. By default it is ``mass @ diag(C)``; with `to_nodes` it is
        ``load @ diag(C) @ to_nodes``, and is required unless that gives `mass` for C = 1.
    volume_terms : (K, K) matrix, optional
        For a Galerkin method whose basis adds up to 1: the boundary's rows of `matrix` as they are
        before any boundary term or condition, and 0 in the other rows. `pdebench.solve` then takes
        the fluxes from the residual, and not from a quadrature.
    """

    def solve(self, case: Case, **options: object) -> Solution:
        """Solve the steady equation (a + L) u = ``case.rhs`` with the case's boundary data.

        Parameters
        ----------
        case : Case
            The case that this operator was made for.
        **options
            Keywords of `solve_linear`, such as ``tolerance``.

        Returns
        -------
        Solution
            The nodal values, the solver's statistics, and functions for its `operator` and, if
            there is one, its `gradient`.

        Raises
        ------
        SolverError
            If a matrix has the wrong shape or entries, or the linear solver fails.
        Unsupported
            If the operator cannot take the case's boundary condition.
        """
        from pdebench.method.balance import steady_balance
        from pdebench.method.discrete import DiscreteSystem
        from pdebench.method.forward import ForwardOperator

        discrete = DiscreteSystem.of(self, case)
        operator, options = (
            ForwardOperator.of(discrete, case),
            {"limits": case.solver_limits, **options},
        )
        unknowns, statistics = discrete.solve(operator.loaded - operator.known, **options)
        values, gradient = discrete.to_nodes @ unknowns, discrete.gradient_of(unknowns)
        balance = partial(steady_balance, discrete, case, unknowns)
        return Solution(values, operator, len(unknowns), self.chosen, statistics, gradient, balance)


@dataclass(frozen=True)
class Method:
    """The base class of every method: a way to discretize a + L.

    A method is a frozen dataclass whose fields are its parameters. Every field needs a default; by
    convention None means "choose it from the case". Check the values in ``__post_init__`` and
    raise `ValueError`. The first line of the class's docstring is what ``pdebench list`` shows.

    Define `discretize`, and the method gets every kind of problem: steady, nonlinear, eigenvalue
    and time-dependent. A method that defines only `solve` gets the linear steady problems. If it
    defines both, those problems go to `solve` unless they have pins, and the two must agree.
    `solve_eigen` and `solve_evolution` replace the shared solvers of those two kinds likewise.

    A method sees the points, the coefficients and the boundary data, and never the reference
    solution. It gets more only by naming it in `needs` or `prefers`.

    Attributes
    ----------
    name : str
        The name by which users select the method. Required; a class attribute, as are the rest.
    spatial_order : bool, default False
        Whether to get the nodes sorted along a k-d tree, which keeps neighbors close in memory.
        The sorting counts as the method's time.
    citation : str, default ""
        BibTeX entries for the method, which a report gathers in references.bib.
    is_cross_check : bool, default False
        Whether `pdebench.solve` and `pdebench.eigen` compare other methods' results with this
        method's on a cloud, to find errors that two resolutions share.
        The first available method in the catalog that sets it is used, whatever its `suitability`.
    takes_corner_values : bool, default False
        Whether the method, which needs a mesh, uses ``case.mesh.corner_values``. Other methods get
        only the nodal means of a term that jumps between cells, and the user is warned.
    takes_divergence_form : bool, default False
        Whether the method knows of `Case.tensor_advection`: it imposes du/dnu along
        `Case.flux_directions`, and takes a tensor in its corner values, if it takes any. Other
        methods are skipped where those directions are not the conormals.
    takes_capacity : bool, default False
        Whether the method's own `solve_eigen` and `solve_evolution` use `Case.capacity`. If not, a
        problem with a capacity goes to `discretize`, or is skipped.
    is_random : bool, default False
        Whether the result depends on ``case.seed``, from which the method must take all its random
        numbers. A benchmark then runs it with three seeds, and records the draw of median error.
    calls_methods : tuple of str, default ()
        The names of the built-in methods that this one calls or derives from. An entry to a suite
        must declare them, and the leaderboard shows them.

    Examples
    --------
    Second differences on a closed curve whose nodes are evenly spaced and in order:

    >>> from dataclasses import dataclass
    >>> import numpy as np
    >>> import pdebench
    >>> @dataclass(frozen=True)
    ... class Differences(pdebench.Method):
    ...     name = "differences"
    ...
    ...     def discretize(self, case):
    ...         h = np.linalg.norm(case.points[1] - case.points[0])
    ...         one = np.eye(len(case))
    ...         second = np.roll(one, 1, axis=1) - 2 * one + np.roll(one, -1, axis=1)
    ...         return pdebench.Operator(second / h**2 + np.diag(case.a))
    >>> angle = np.linspace(0, 2 * np.pi, 50, endpoint=False)
    >>> circle = np.c_[np.cos(angle), np.sin(angle)]
    >>> result = pdebench.solve(circle, "-2*x", a=-1, method=Differences, estimate=False)
    >>> np.allclose(result.values, circle[:, 0])
    True
    """

    name: ClassVar[str]
    spatial_order: ClassVar[bool] = False
    citation: ClassVar[str] = ""
    is_cross_check: ClassVar[bool] = False
    takes_corner_values: ClassVar[bool] = False
    takes_divergence_form: ClassVar[bool] = False
    takes_capacity: ClassVar[bool] = False
    is_random: ClassVar[bool] = False
    calls_methods: ClassVar[tuple[str, ...]] = ()
    _is_program: ClassVar[bool] = False

    @property
    def needs(self) -> tuple[str, ...]:
        """The names of what the method must be given beyond the points; none by default.

        Override it with a class attribute, or with a property if it depends on a parameter. A
        problem that cannot supply a need is skipped. The names are:

        - "boundary-nodes": under midpoint sampling, the boundary points as further nodes
        - "estimated-tangents": ``case.tangents`` and ``case.normals``, from the points alone
        - "band": for a program in another language, the variables of a `ClosestPointBand`
        - "tangents": ``case.tangents``, exact
        - "curvature": ``case.curvature``, exact
        - "chart": ``case.chart``
        - "mesh": ``case.mesh``, with the boundary nodes
        - "curved-mesh": the same, with edge midpoints on the manifold as further nodes
        - "curved-mesh-3", "curved-mesh-4": likewise, with the nodes of cubic or quartic cells
        - "surface": ``case.surface``
        - "functions": `Case.at` and `Case.sample`, with exact tangents and curvature

        Further nodes are solved for but not scored.
        """
        return ()

    @property
    def prefers(self) -> tuple[str, ...]:
        """Optional inputs, named as in `needs`. The method gets the first that a problem has."""
        return ()

    @property
    def solver_tolerance(self) -> float | None:
        """The relative residual at which the default `solve` stops an iterative solver.

        None, the default, leaves it to `solve_linear`. Override it like `needs`; there is no need
        to override `solve` for this. The drivers of other kinds of problem do not use it.
        """
        return None

    def discretize(self, case: Case) -> Operator:
        """Assemble the discrete a + L on ``case.points``.

        Parameters
        ----------
        case : Case
            The nodes and coefficients. The result must depend neither on ``case.rhs`` nor on the
            boundary's ``data``, because drivers reuse it with other values of both.

        Returns
        -------
        Operator
            The matrices.

        Raises
        ------
        Unsupported
            To skip the case, with the reason as its message.
        """
        if defines(self, "solve_eigen") or defines(self, "solve_evolution"):
            raise Unsupported("it defines no solve(case) or discretize(case) for steady problems")
        name = type(self).__name__
        raise NotImplementedError(f"{name} does not define solve(case) or discretize(case)")

    def solve(self, case: Case) -> np.ndarray | Solution:
        """Solve the linear steady equation (a + L) u = ``case.rhs``.

        The default calls `discretize`, and solves the system to `solver_tolerance`.

        Parameters
        ----------
        case : Case
            The nodes, coefficients, right-hand side and boundary data.

        Returns
        -------
        (N,) ndarray or Solution
            The values at ``case.points``.

        Raises
        ------
        Unsupported
            To skip the case, with the reason as its message.
        SolverError
            If no solution was found.
        """
        options = {} if self.solver_tolerance is None else {"tolerance": self.solver_tolerance}
        return checked_operator(self.discretize(case)).solve(case, **options)

    def solve_eigen(self, case: Case, count: int) -> tuple[np.ndarray, np.ndarray | Solution]:
        """Find the lowest eigenvalues of -(a + L) with the method's own eigensolver. Optional.

        If it is defined, it is used in place of `discretize`, and the record's `solver` is "own".

        Parameters
        ----------
        case : Case
            The nodes, coefficients and boundary conditions, whose data are 0.
        count : int
            How many eigenvalues of least real part are wanted, with their multiplicities.

        Returns
        -------
        eigenvalues : (m,) ndarray
            At least `count`, real or complex, in any order.
        modes : (N, m) ndarray or Solution
            Their modes at ``case.points``, of any size; or a `Solution` with those as its values.

        Raises
        ------
        Unsupported
            To skip the case, with the reason as its message.
        SolverError
            If the eigenvalues were not found.
        """
        raise Unsupported("it has no eigensolver of its own")

    def solve_evolution(self, case: Case, evolution: EvolutionData) -> np.ndarray | Solution:
        """Integrate a time-dependent problem with the method's own time stepping. Optional.

        If it is defined, it is used in place of `discretize`, and the record's `solver` is "own".

        Parameters
        ----------
        case : Case
            The nodes, coefficients and kind of boundary condition of the first of S species.
        evolution : EvolutionData
            The initial values, forcing, boundary data, reaction and final time.

        Returns
        -------
        ndarray or Solution
            The final values (S, N) at ``case.points``, or (N,) for one species. For `evolve` to
            keep several frames, return (F, S, N): the values at each of ``evolution.times``.
            A `Solution`'s gradient is the final one, (S, N, n) or (N, n).

        Raises
        ------
        Unsupported
            To skip the case, with the reason as its message.
        SolverError
            If the final time was not reached.
        """
        raise Unsupported("it has no time stepping of its own")

    def suitability(self, has_mesh: bool) -> float:
        """Rate the method as the default for a user's own geometry, when no method is named.

        The highest rating is the default. `pdebench.solve` and `pdebench.eigen` also try up to two
        methods rated at least 3/4 as high, and keep the one with the least estimated error.

        Parameters
        ----------
        has_mesh : bool
            Whether the geometry is a mesh rather than a bare cloud.

        Returns
        -------
        float
            0, the default, means never. The built-in defaults rate themselves from 0.8 to 1.05, and
            finite elements 2 on a mesh.
        """
        return 0.0

    def for_cloud(self, case: Case, is_smooth: bool, unknowns: float) -> Method | None:
        """Fit the method to a user's cloud, on which its `suitability` makes it a candidate.

        Parameters
        ----------
        case : Case
            The user's problem.
        is_smooth : bool
            Whether the points resolve a smooth manifold, so that a high order can pay.
        unknowns : float
            About how many unknowns for each point the command has time for; at least 1.

        Returns
        -------
        Method or None
            The method with the parameters to try, or None if it is not worth its time here. By
            default, the method as it is.
        """
        return self

    @classmethod
    def unavailable(cls) -> str | None:
        """Say whether something that the method requires is missing on this machine.

        Returns
        -------
        str or None
            Why the method cannot run, with the remedy; None if it can.
        """
        return None

    def require_positive(self, *names: str) -> None:
        """Check, in ``__post_init__``, that parameters are None or positive and finite.

        Parameters
        ----------
        *names : str
            The names of the fields to check.

        Raises
        ------
        InputError
            Naming the first parameter that is not.
        """
        for name in names:
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"{name} must be positive, not {value}")


def defines(method: Method, name: str) -> bool:
    """Return whether the method overrides the function of `Method` that has this name."""
    return getattr(type(method), name) is not getattr(Method, name)


def has_operator(method: Method) -> bool:
    """Return whether the drivers may use the method's `discretize`.

    They may not if a subclass overrides only `solve`: the inherited operator is another method's.
    """
    for kind in type(method).__mro__:
        if vars(kind).keys() & {"discretize", "solve"}:
            return kind is not Method and "discretize" in vars(kind)
    return False


def checked_operator(result: object) -> Operator:
    """Return what `discretize` gave, or raise `SolverError` if that is not an `Operator`."""
    if not isinstance(result, Operator):
        kind = type(result).__name__
        raise SolverError(f"discretize returned {kind}, not pdebench.Operator(...)")
    return result


#: A method as a user names it: a registered name, a class, or an instance with its parameters.
MethodLike = str | type[Method] | Method
