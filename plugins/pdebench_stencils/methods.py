"""The stencil methods and their parameters."""

import math
from dataclasses import dataclass, field
from typing import ClassVar

from pdebench import Case, Method, Operator, Unsupported
from pdebench_stencils.citations import FLYER, JONES, LIANG_ZHAO, MIRZAEI


@dataclass(frozen=True)
class _RepairingMethod(Method):
    """The parameters of the methods that denoise the cloud and repair poor stencils."""

    needs = ("boundary-nodes",)
    spatial_order = True
    takes_divergence_form = True

    denoise: bool | int | None = field(default=None, kw_only=True)
    repair: bool = field(default=True, kw_only=True)

    def __post_init__(self) -> None:
        count = self.denoise
        if not isinstance(count, bool | None) and count != 0 and count <= 5:
            raise ValueError(f"denoise must be true, false or over 5 neighbours, not {count}")


@dataclass(frozen=True)
class _PolynomialMethod(_RepairingMethod):
    """What GMLS and RBF-FD share. A `_spline_power` of 0 means least squares."""

    _spline_power: ClassVar[int] = 0

    degree: int = 4
    neighbors: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_positive("neighbors")
        if not 2 <= self.degree <= 6:
            raise ValueError(f"degree must be from 2 to 6, not {self.degree}")

    def _default_neighbors(self, terms: int) -> int:
        return 2 * terms

    @property
    def solver_tolerance(self) -> float:
        """The relative residual 10^-(8 + degree // 2), well below the discretisation error."""
        return 10.0 ** -(8 + self.degree // 2)

    def discretize(self, case: Case) -> Operator:
        """Return the sparse matrix of a + L, with one stencil in each row."""
        from pdebench_stencils import denoising, polynomial

        terms = math.comb(self.degree + case.dim, case.dim)
        k = _stencil_size(case, self.degree, self.neighbors or self._default_neighbors(terms))
        case, search, fit_size = denoising.prepare_case(case, self.denoise, self.repair)
        builder = polynomial.PolynomialStencils(case, search, self._spline_power)
        if self.repair:
            counts = builder.fit_and_repair(self.degree, k, self._default_neighbors)
        else:
            counts = builder.fit_plain(self.degree, k)
        return builder.operator({"neighbors": k, **counts, "denoise": fit_size})


@dataclass(frozen=True)
class GMLS(_PolynomialMethod):
    """Generalised moving least squares on a fitted surface, of degree 2 to 6.

    At each node the manifold is fitted as a polynomial graph over the neighbours' principal
    plane, which gives L in the plane's coordinates. These are scaled so that the neighbours have
    isotropic second moments and fill the unit ball. With P the monomials p at the k neighbours,
    the weights apply L to the weighted least-squares polynomial::

        w = W P^T (P W P^T)^-1 (L p)(0)

    W is diagonal: 1 at the centre, and (1 - 0.8 rho^2)^4 / k at radius rho.

    Parameters
    ----------
    degree : int, default 4
        The degree of the polynomials and of the graph, from 2 to 6.
    neighbors : int, optional
        The stencil size k. By default min(2.2 m, m + 4 sqrt(m)) for m monomials.
    denoise : bool or int, optional
        Whether to move the points onto local quartic fits first, or the number of neighbours in
        each fit. By default this is done if `repair` is true and the cloud looks noisy.
    repair : bool, default True
        Whether a poor stencil gets other neighbours, a lower degree or a stronger diagonal. If
        false, every row is the formula above on the k nearest points; poor rows cause a warning,
        and rows without weights raise `Unsupported`.

    References
    ----------
    Mirzaei, Schaback and Dehghan, "On generalized moving least squares and diffuse derivatives",
    IMA J. Numer. Anal. 32 (2012).

    Liang and Zhao, "Solving partial differential equations on point clouds", SIAM J. Sci.
    Comput. 35 (2013).
    """

    name = "gmls"
    citation = MIRZAEI + LIANG_ZHAO + JONES

    def suitability(self, has_mesh: bool) -> float:
        """Return 0.9: a later choice of `pdebench.solve` on a cloud."""
        return 0.9

    def for_cloud(self, case: Case, is_smooth: bool, unknowns: float) -> Method | None:
        """Decline a rough surface, and a closed one that is small enough for cubic elements."""
        is_useful = is_smooth and (unknowns < 9 or len(case.boundary) > 0)
        return self if case.dim != 2 or is_useful else None

    def _default_neighbors(self, terms: int) -> int:
        """Enough to spare for a random cloud's fluctuations; more would only add to the error."""
        return math.ceil(min(2.2 * terms, terms + 4 * math.sqrt(terms)))


@dataclass(frozen=True)
class RBFFD(_PolynomialMethod):
    """Finite differences from polyharmonic splines and polynomials of degree 2 to 6.

    In the coordinates y of `GMLS`, with Phi_ij = |y_i - y_j|^5, the weights w solve::

        [ Phi - S   P^T ] [ w ]   [ (L phi)(0) ]
        [ P         0   ] [ v ] = [ (L p)(0)   ]

    The diagonal smoothing S is of the order of the spacing to the fifth power.

    Parameters
    ----------
    degree : int, default 4
        The degree of the polynomials and of the fitted surface, from 2 to 6.
    neighbors : int, optional
        The stencil size. By default twice the number of monomials.
    denoise : bool or int, optional
        As for `GMLS`.
    repair : bool, default True
        As for `GMLS`. If false, also S = 0.

    References
    ----------
    Flyer, Fornberg, Bayona and Barnett, "On the role of polynomials in RBF-FD approximations: I.
    Interpolation and accuracy", J. Comput. Phys. 321 (2016).
    """

    name = "rbf-fd"
    citation = FLYER
    _spline_power = 5


@dataclass(frozen=True)
class CalibratedKernel(_RepairingMethod):
    """The local kernel with exact discrete moments and positive weights; second order.

    In tangent coordinates y, L u = sum_j w_j (u_j - u_i), with::

        w_j = p exp(lambda . (y_j, y_j y_j^T)),   sum_j w_j y_j = b,   sum_j w_j y_j y_j^T = c

    Here b and c are the drift and the diffusion in those coordinates, and lambda is found by
    Newton's method, starting from a Gaussian.

    Parameters
    ----------
    neighbors : int, optional
        The stencil size. By default 12 on a curve, 32 on a surface and 7 d^2 in dimension d > 2.
    width : float, default 1
        A factor on the starting Gaussian's standard deviation, which is 0.7 spacings.
    denoise : bool or int, optional
        As for `GMLS`.
    repair : bool, default True
        Whether a row without such weights gets other neighbours, and failing that inexact
        moments. If false, every row uses the nearest points; one without such weights raises
        `Unsupported`, and neighbours that lie on no smooth sheet cause a warning.

    References
    ----------
    The method is pdebench's own. It is related to these:

    Arroyo and Ortiz, "Local maximum-entropy approximation schemes", Int. J. Numer. Methods Eng.
    65 (2006).

    Seibold, "Minimal positive stencils in meshfree finite difference methods for the Poisson
    equation", Comput. Methods Appl. Mech. Eng. 198 (2008).
    """

    name = "calibrated-kernel"
    solver_tolerance = 1e-9

    neighbors: int | None = None
    width: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_positive("width")
        if self.neighbors is not None and self.neighbors < 3:
            raise ValueError(f"neighbors must be at least 3, not {self.neighbors}")

    def suitability(self, has_mesh: bool) -> float:
        """Return 1: the first choice of `pdebench.solve` on a curve's or a solid's cloud."""
        return 1.0

    def for_cloud(self, case: Case, is_smooth: bool, unknowns: float) -> Method | None:
        """Decline a surface, unless a drift could make other methods oscillate."""
        return self if case.dim != 2 or case.advection is None or case.advection.any() else None

    def discretize(self, case: Case) -> Operator:
        """Return the sparse matrix of a + L, whose off-diagonal entries are not negative."""
        from pdebench_stencils import assembly, calibrated, denoising

        case, search, fit_size = denoising.prepare_case(case, self.denoise, self.repair)
        k = self.neighbors or calibrated.default_neighbors(case.dim)
        builder = assembly.StencilBuilder(case, search)
        fit = calibrated.fit_and_repair if self.repair else calibrated.fit_plain
        counts = fit(builder, k, float(self.width))
        return builder.operator({"neighbors": k, **counts, "denoise": fit_size})


@dataclass(frozen=True)
class TangentRBFFD(Method):
    """Polyharmonic RBF-FD on neighbours projected to the tangent plane, with no repair.

    With y the projected neighbours, Phi_ij = |y_i - y_j|^power and P the monomials p at y::

        [ Phi  P^T ] [ w ]   [ (L phi)(0) ]
        [ P    0   ] [ v ] = [ (L p)(0)   ]

    L is the plane's own operator: over its tangent plane a manifold has the flat metric and no
    Christoffel symbols at the centre. Neumann and Robin conditions are not supported.

    Parameters
    ----------
    degree : int, default 4
        The degree of the polynomials, from 2 to 8.
    power : int, optional
        The spline's exponent: odd, and from 5 to min(2 degree + 1, 11), since the spline needs
        the polynomials of half its degree. By default the largest odd number up to `degree`, and
        at least 5.
    neighbors : int, optional
        The stencil size. By default 2 m + 1 for m monomials.

    References
    ----------
    Jones, Bosler, Kuberry and Wright, "Generalized moving least squares vs. radial basis function
    finite difference methods for approximating surface derivatives", Comput. Math. Appl. 147
    (2023), 1-13.
    """

    name = "tangent-rbf-fd"
    citation = JONES
    needs = ("boundary-nodes",)
    spatial_order = True

    degree: int = 4
    power: int | None = None
    neighbors: int | None = None

    def __post_init__(self) -> None:
        self.require_positive("neighbors")
        if not 2 <= self.degree <= 8:
            raise ValueError(f"degree must be from 2 to 8, not {self.degree}")
        most = min(2 * self.degree + 1, 11)
        if self.power is not None and self.power not in range(5, most + 1, 2):
            raise ValueError(f"power must be odd and from 5 to {most}, not {self.power}")

    @property
    def solver_tolerance(self) -> float:
        """The relative residual 10^-(8 + degree // 2), well below the discretisation error."""
        return 10.0 ** -(8 + self.degree // 2)

    def discretize(self, case: Case) -> Operator:
        """Return the sparse matrix of a + L, and warn if the stencils are poor."""
        from pdebench_stencils.tangent import tangent_operator

        if not case.boundary.dirichlet.all():
            raise Unsupported("it is published without Neumann or Robin conditions")
        terms = math.comb(self.degree + case.dim, case.dim)
        k = _stencil_size(case, self.degree, self.neighbors or 2 * terms + 1)
        power = self.power or max(self.degree - 1 + self.degree % 2, 5)
        return tangent_operator(case, self.degree, power, k)


def _stencil_size(case: Case, degree: int, wanted: int) -> int:
    """Return min(wanted, N), which must exceed the number of monomials of this degree."""
    k, terms = min(wanted, len(case)), math.comb(degree + case.dim, case.dim)
    if k <= terms:
        raise Unsupported(f"degree {degree} needs more than {terms} points a stencil")
    return k
