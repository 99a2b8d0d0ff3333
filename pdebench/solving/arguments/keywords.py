"""The keywords that `solve`, `eigen`, `evolve` and `discretize` share: their types and docs.

To add one, document it in `shared_docs`, put it in the four signatures, and read it in
`UserProblem`, to which each function passes all of its arguments. A test checks that the
signatures and the docs agree.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from sympy import Expr

Source = str | Path | np.ndarray
Term: TypeAlias = float | str | Expr | ArrayLike | Callable[[np.ndarray], ArrayLike]
BoundaryData: TypeAlias = Term | Sequence[tuple[Term, str | None]]
F = TypeVar("F", bound=Callable[..., object])


class _Default(int):
    """A default value that can be told, by identity, from the same number given by the caller."""


DEFAULT_DIFFUSION = _Default(1)


def shared_docs(function: F) -> F:
    """Replace the line ``{shared keywords}`` of a docstring by the entries below.

    cells : (T, k) array_like of int, optional
        The segments, triangles or quadrilaterals on an array of points; without them it is a cloud.
    fields : mapping of str to (N,) or (T,) array_like, str or Path, optional
        Values that formulas may use by name: one for each input point or for each input cell, as an
        array or in a file. Where points and cells are equally many, the values are the points'.
        An array given as a term may have a value for each cell too.
    a : term, default 0
        The coefficient of u.
    kappa : term, optional
        The diffusion, which must be positive; 1 by default. It may be a tensor, of which the
        tangent part acts: (n, n) terms, an (N, n, n) or (T, n, n) array, or such a field's name.
    diffusion : term, default 1
        Another name for `kappa`. Give only one of the two. It is not `Case.diffusion`, which is
        the tensor 2 kappa I.
    fiber : str, sequence of n terms, or (N, n) or (T, n) array_like, optional
        A vector field, by its name or its components. With f its unit tangent part, the diffusion
        is the tensor K = kappa I + (kappa_along - kappa) f f^T.
    kappa_along : term, optional
        The diffusion along `fiber`, which requires it.
    drift : str, sequence of n terms or (N, n) array_like, optional
        The drift's ambient components. In a string they are separated by commas. A method gets it
        as `Case.advection`, which is not `Case.drift`.
    dirichlet : term or list of (term, where), optional
        u on the boundary. Each ``where`` is a formula such as ``"x > 0"``, or None for the rest.
    neumann : term or list of (term, where), optional
        du/dnu on the boundary. Where no condition is given, du/dnu = 0. Under a tensor K, du/dnu
        stands for the flux nu . K grad u, divided by nu . K nu.
    robin : (alpha, g) or list of ((alpha, g), where), optional
        The two terms of alpha u + du/dnu = g. The pair may be a string, ``"alpha,g"``.
    where : str, optional
        The part of the boundary on which a single `dirichlet` term holds.
    fix : list of (term, where), optional
        Prescribes u at all points where ``where`` holds, interior points included.
    boundary : str or (N,) ndarray of bool, optional
        A cloud's boundary points: a mask, or the name of a field that is nonzero there. By default
        they are guessed, and take only du/dnu = 0. A mesh's boundary is found from its edges.
    dim : int, optional
        A cloud's intrinsic dimension; estimated by default.
    coordinates : sequence of str, optional
        The coordinate columns of a table, by name or number; detected by default.
    lonlat : pair of str, optional
        The columns of longitude and latitude in degrees, by name or by number from 1. Those named
        lon and lat, or longitude and latitude, are detected. The points are put on a sphere.
    radius : float, optional
        The radius of that sphere; 1 by default.
    keep : str or (N,) ndarray of bool, optional
        Solve only on the points where this formula or mask holds, and the cells wholly among them.
        The cut is a boundary, and results are NaN elsewhere. A cell field selects whole cells.
    weld : bool, default True
        Whether a mesh's coincident vertices are merged and its seams joined. False keeps a crack
        open.
    method : str, Method subclass or Method, optional
        The method to use. By default one is chosen: see `Method.suitability`.
    methods : sequence of str, Method subclass or Method, optional
        Several methods to compare. Give only one of `method` and `methods`.
    settings : mapping, optional
        Parameters of the methods, such as ``{"gmls.degree": 4}``.
    plugins : sequence of str or Path, optional
        Plugin files, or study files, from which to load further methods.
    """
    if function.__doc__ and shared_docs.__doc__:
        entries = shared_docs.__doc__.partition("\n\n")[2].strip()
        function.__doc__ = function.__doc__.replace("{shared keywords}", entries)
    return function
