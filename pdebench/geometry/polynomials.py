"""Weighted least-squares polynomials on many small sets of sites at once.

Shapes: R fits, each on k sites in R^d, with m monomials.
"""

import itertools

import numpy as np

_RANK_TOLERANCE = 1e-9  # higher drops monomials that are needed; lower amplifies round-off


class Monomials:
    """The monomials of at most a total degree in d variables, in the order of rising degree.

    Attributes
    ----------
    terms : list of tuple of int
        The variables that each monomial multiplies: () is 1, and (0, 0, 1) is x^2 y.
    degrees : (m,) ndarray of int
        The total degree of each.
    """

    def __init__(self, dim: int, degree: int, constant: bool = True) -> None:
        products = itertools.combinations_with_replacement
        orders = range(0 if constant else 1, degree + 1)
        self.terms = [term for order in orders for term in products(range(dim), order)]
        self.degrees = np.array([len(term) for term in self.terms])

    def __len__(self) -> int:
        return len(self.terms)

    def at(self, sites: np.ndarray) -> np.ndarray:
        """Return the values (R, m, k) at the sites (R, k, d)."""
        variables = np.ascontiguousarray(sites.swapaxes(1, 2))
        values = np.empty((len(sites), len(self), sites.shape[1]))
        for t, term in enumerate(self.terms):
            if len(term) > 1:
                values[:, t] = values[:, self.terms.index(term[:-1])] * variables[:, term[-1]]
            else:
                values[:, t] = variables[:, term[0]] if term else 1
        return values

    def derivative(self, axis: int) -> np.ndarray:
        """Return the (m, m) matrix D for which D @ values is the derivative along `axis`.

        The monomials must include the constant.
        """
        matrix = np.zeros((len(self), len(self)))
        for t, term in enumerate(self.terms):
            if axis in term:
                place = term.index(axis)
                matrix[t, self.terms.index(term[:place] + term[place + 1 :])] = term.count(axis)
        return matrix


class PolynomialFit:
    """The polynomials p that minimize sum_j w_j (p(s_j) - u_j)^2, for any values u.

    Parameters
    ----------
    monomials : Monomials
        The basis of p.
    sites : (R, k, d) ndarray
        The sites s_j, which should be scaled to a size of about 1.
    weights : (R, k) ndarray, optional
        The weights w_j, by default 1. A site with the weight 0 is left out.

    Attributes
    ----------
    basis : (R, m, k) ndarray
        The monomials at the sites.
    """

    def __init__(
        self, monomials: Monomials, sites: np.ndarray, weights: np.ndarray | None = None
    ) -> None:
        self.basis = monomials.at(sites)
        self._weights = np.ones((1, 1, 1)) if weights is None else weights[:, None]

    def pseudoinverse(self) -> np.ndarray:
        """Return the (R, m, k) maps from u to p's coefficients, by singular value decomposition.

        Where the sites do not determine p, the coefficients are those of least norm.
        """
        roots = np.sqrt(self._weights)
        return np.linalg.pinv((self.basis * roots).swapaxes(1, 2), rtol=_RANK_TOLERANCE) * roots

    def normal_equations(self) -> tuple[np.ndarray, np.ndarray]:
        """Return G (R, m, m) and B (R, m, k), for which p's coefficients c solve G c = B u.

        They cost a fraction of `pseudoinverse`, but G may be singular, so the caller must damp it.
        """
        weighted = self.basis * self._weights
        return weighted @ self.basis.swapaxes(1, 2), weighted


def least_squares_weights(
    sites: np.ndarray,
    degree: int,
    weights: np.ndarray | None = None,
    *,
    at: np.ndarray | None = None,
    through_origin: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """Compute the stencils that evaluate weighted least-squares polynomials at given places.

    For values u_j at the sites s_j of one fit, the polynomial p minimizes::

        sum_j w_j (p(s_j) - u_j)^2.

    Where the sites do not determine p, its coefficients are those of least norm.

    Parameters
    ----------
    sites : (R, k, d) ndarray
        The sites of R fits in local coordinates, such as those of `local_frames`, scaled to a size
        of about 1.
    degree : int
        The total degree of p.
    weights : (R, k) ndarray, optional
        The weights w_j, by default 1. A site with the weight 0 is left out.
    at : (R, d) ndarray, optional
        Where each p is evaluated. By default the origin.
    through_origin : bool, default False
        Whether p(0) must equal u_0. The first site of each fit must then be the origin.

    Returns
    -------
    stencils : (R, k) ndarray
        The value of fit ``i`` is ``stencils[i] @ u``.
    defects : (R,) ndarray
        The largest error of each stencil on a monomial of at most `degree`. It is round-off if the
        sites determine the value.

    Examples
    --------
    Extrapolating a line from 1 and 2 to 0:

    >>> import numpy as np
    >>> import pdebench
    >>> stencils, _ = pdebench.least_squares_weights(np.array([[[1.0], [2.0]]]), 1)
    >>> stencils.round(6).tolist()
    [[2.0, -1.0]]
    """
    count, _, dim = sites.shape
    monomials = Monomials(dim, degree, constant=not through_origin)
    fit = PolynomialFit(monomials, sites, weights)
    wanted = monomials.at(np.zeros((count, 1, dim)) if at is None else at[:, None])[:, :, 0]
    stencils = np.einsum("rm,rmk->rk", wanted, fit.pseudoinverse())
    defects = np.abs(np.einsum("rmk,rk->rm", fit.basis, stencils) - wanted).max(axis=1, initial=0)
    if through_origin:
        stencils[:, 0] += 1 - stencils.sum(axis=1)
    return stencils, defects
