"""The compiled loops of the local fits. `fits` explains the method and prepares the arrays.

They are in one file because Numba's cache does not notice an edit to a callee in another.
"""

import math

import numpy as np

import pdebench

#: A fit takes this many neighbors for each monomial, and the second figure if it is widened.
OVERSAMPLING, WIDER_OVERSAMPLING = 1.7, 2.7
#: Limits on a fit's Lebesgue function, the sum of its absolute weights, at the centroids about its
#: vertex. Above the first it is widened, and above the second its degree is lowered. A nearly
#: singular stencil on a grid exceeds both; a second limit of 8 lowers good fits on random points.
WIDEN_ABOVE, LEBESGUE_LIMIT = 6.0, 100.0
#: A monomial is dependent on the earlier ones if less than this share of it is orthogonal to them.
DEPENDENT = 1e-7
#: The leave-one-out error is taken at this many nearest neighbors.
CHECKED = 6
#: Errors over the spacing. Above the first the triangles stay flat; below the second, no lower
#: degree is tried.
FLAT_ABOVE, GOOD_ENOUGH = 0.1, 1e-6
#: A lower degree is taken if it divides the error by more than this. Data gain from a high degree
#: even where the geometry does not.
LOWERING_GAIN = 3.0
#: Neighbors are reached only through triangles whose plane has this cosine with the fit's.
LEAST_COSINE = 0.4
#: A neighbor's row has the weight (WEIGHT_OFFSET + r^2 / h^2)^(-WEIGHT_POWER degree). A steeper
#: weight has less bias where the surface is barely resolved, and a larger Lebesgue function.
WEIGHT_OFFSET, WEIGHT_POWER = 0.5, 0.3
_MOST_MONOMIALS = 27  # of degree 1 to 6

_FAST_MATH = {"reassoc", "contract", "arcp"}
_kernel = pdebench.jit(fastmath=_FAST_MATH, error_model="numpy")
_subroutine = pdebench.jit(subroutine=True, fastmath=_FAST_MATH, error_model="numpy")


@_subroutine
def _monomial_count(degree: int) -> int:
    """How many monomials in two variables have a degree from 1 to `degree`."""
    return degree * (degree + 3) // 2


@_subroutine
def _monomials(x: float, y: float, degree: int, out: np.ndarray) -> None:
    """x, y, x^2, x y, y^2, ..."""
    out[0], out[1], start = x, y, 0
    for power in range(2, degree + 1):
        for i in range(power):
            out[start + power + i] = x * out[start + i]
        out[start + 2 * power] = y * out[start + power - 1]
        start += power


@_subroutine
def _coordinates(axes: np.ndarray, origin: np.ndarray, point: np.ndarray) -> tuple[float, float]:
    x = y = 0.0
    for a in range(len(point)):
        x += axes[0, a] * (point[a] - origin[a])
        y += axes[1, a] * (point[a] - origin[a])
    return x, y


@_subroutine
def _orthonormalize(axes: np.ndarray) -> float:
    """Gram-Schmidt on two rows. Returns the area of the parallelogram that they spanned."""
    first = overlap = second = 0.0
    for a in range(axes.shape[1]):
        first += axes[0, a] ** 2
        overlap += axes[0, a] * axes[1, a]
    for a in range(axes.shape[1]):
        axes[1, a] -= overlap / first * axes[0, a]
        second += axes[1, a] ** 2
    for a in range(axes.shape[1]):
        axes[0, a] /= math.sqrt(first)
        axes[1, a] /= math.sqrt(second)
    return math.sqrt(first * second)


@_kernel
def cell_planes(
    start: int,
    stop: int,
    points: np.ndarray,
    cells: np.ndarray,
    planes: np.ndarray,
    areas: np.ndarray,
) -> None:
    """An orthonormal basis (T, 2, n) of each triangle's plane, and twice its area."""
    for t in range(start, stop):
        for i in range(2):
            for a in range(points.shape[1]):
                planes[t, i, a] = points[cells[t, i + 1], a] - points[cells[t, 0], a]
        areas[t] = _orthonormalize(planes[t])


@_subroutine
def _mean_plane(
    planes: np.ndarray, areas: np.ndarray, fan: np.ndarray, axes: np.ndarray, scratch: np.ndarray
) -> None:
    """The dominant plane of the triangles' projectors, weighted by area: subspace iteration."""
    n, largest = axes.shape[1], fan[0]
    for t in fan:
        if areas[t] > areas[largest]:
            largest = t
    for i in range(2):
        for a in range(n):
            axes[i, a] = planes[largest, i, a]
    for _ in range(4):
        for i in range(2):
            for a in range(n):
                scratch[a], axes[i, a] = axes[i, a], 0.0
            for t in fan:
                for j in range(2):
                    overlap = 0.0
                    for a in range(n):
                        overlap += planes[t, j, a] * scratch[a]
                    for a in range(n):
                        axes[i, a] += areas[t] * overlap * planes[t, j, a]
        _orthonormalize(axes)


@_kernel
def gather_stencils(
    start: int,
    stop: int,
    points: np.ndarray,
    cells: np.ndarray,
    fan_starts: np.ndarray,
    fans: np.ndarray,
    planes: np.ndarray,
    areas: np.ndarray,
    stencils: np.ndarray,
    axes: np.ndarray,
) -> None:
    """Each copy's neighbors along the mesh, nearest first and padded with -1, and its two axes.

    The axes span the copy's plane, and are scaled so that the neighbors have equal second moments
    in both coordinates. Nearness is in those coordinates, so a stretched grid counts as a square.
    """
    width, n = stencils.shape[1], points.shape[1]
    seen_from = np.full(len(points), -1, np.int32)
    found, keys, scratch = np.empty(2 * width, np.int32), np.empty(2 * width), np.empty(n)
    for copy in range(start, stop):
        frame = axes[copy]
        _mean_plane(planes, areas, fans[fan_starts[copy] : fan_starts[copy + 1]], frame, scratch)
        found[0], seen_from[copy] = copy, copy
        count, done, ring_end = 1, 0, 1
        while done < count < len(found):
            if done == ring_end:
                if count > 0.85 * width:
                    break
                ring_end = count
            for entry in range(fan_starts[found[done]], fan_starts[found[done] + 1]):
                t = fans[entry]
                for i in range(3):
                    if seen_from[cells[t, i]] == copy or count == len(found):
                        continue
                    xx = xy = yx = yy = 0.0
                    for a in range(n):
                        xx += frame[0, a] * planes[t, 0, a]
                        xy += frame[0, a] * planes[t, 1, a]
                        yx += frame[1, a] * planes[t, 0, a]
                        yy += frame[1, a] * planes[t, 1, a]
                    if done == 0 or abs(xx * yy - xy * yx) > LEAST_COSINE:
                        found[count], seen_from[cells[t, i]] = cells[t, i], copy
                        count += 1
            done += 1
        xx = xy = yy = 0.0
        for j in range(1, count):
            x, y = _coordinates(frame, points[copy], points[found[j]])
            xx, xy, yy = xx + x * x / count, xy + x * y / count, yy + y * y / count
        for a in range(n):
            frame[1, a] = (frame[1, a] - xy / xx * frame[0, a]) / math.sqrt(yy - xy * xy / xx)
            frame[0, a] /= math.sqrt(xx)
        for j in range(1, count):
            neighbor, place = found[j], j
            x, y = _coordinates(frame, points[copy], points[neighbor])
            while place > 1 and keys[place - 1] > x * x + y * y:
                found[place], keys[place] = found[place - 1], keys[place - 1]
                place -= 1
            found[place], keys[place] = neighbor, x * x + y * y
        for j in range(width):
            stencils[copy, j] = found[j + 1] if j + 1 < count else -1


@_subroutine
def _factor(
    local: np.ndarray, k: int, degree: int, weights: np.ndarray, q: np.ndarray, r: np.ndarray
) -> bool:
    """The QR factors of the weighted monomials at the k nearest, by modified Gram-Schmidt.

    `local` (2, width) has the neighbors' coordinates. `q` holds Q transposed. Returns whether the
    monomials are independent there.
    """
    spacing = math.pi * (local[0, k - 1] ** 2 + local[1, k - 1] ** 2) / k
    for j in range(k):
        square = local[0, j] ** 2 + local[1, j] ** 2
        weights[j] = (WEIGHT_OFFSET + square / spacing) ** (-WEIGHT_POWER * degree)
        q[0, j], q[1, j] = weights[j] * local[0, j], weights[j] * local[1, j]
    start = 0
    for power in range(2, degree + 1):
        for i in range(power + 1):
            target, source, axis = start + power + i, start + min(i, power - 1), i // power
            for j in range(k):
                q[target, j] = local[axis, j] * q[source, j]
        start += power
    for i in range(_monomial_count(degree)):
        column, removed = q[i], 0.0
        for earlier in range(i):
            basis, overlap = q[earlier], 0.0
            for j in range(k):
                overlap += basis[j] * column[j]
            for j in range(k):
                column[j] -= overlap * basis[j]
            r[i, earlier] = overlap
            removed += overlap**2
        left = 0.0
        for j in range(k):
            left += column[j] ** 2
        if not left > DEPENDENT**2 * removed:
            return False
        r[i, i] = math.sqrt(left)
        for j in range(k):
            column[j] /= r[i, i]
    return True


@_subroutine
def _weights_at(
    x: float,
    y: float,
    k: int,
    degree: int,
    weights: np.ndarray,
    q: np.ndarray,
    r: np.ndarray,
    scratch: np.ndarray,
    out: np.ndarray,
) -> None:
    """The fit at (x, y) is the center's value plus the sum of out_j (value_j - center's value)."""
    _monomials(x, y, degree, scratch)
    for j in range(k):
        out[j] = 0.0
    for i in range(_monomial_count(degree)):
        total, basis = scratch[i], q[i]
        for earlier in range(i):
            total -= r[i, earlier] * scratch[earlier]
        total = scratch[i] = total / r[i, i]
        for j in range(k):
            out[j] += total * basis[j]
    for j in range(k):
        out[j] *= weights[j]


@_subroutine
def _localize(
    points: np.ndarray, copy: int, stencil: np.ndarray, axes: np.ndarray, local: np.ndarray
) -> int:
    """Fill in the neighbors' coordinates, and return their number."""
    count = 0
    while count < len(stencil) and stencil[count] >= 0:
        local[0, count], local[1, count] = _coordinates(axes, points[copy], points[stencil[count]])
        count += 1
    return count


@_kernel
def choose_fits(
    start: int,
    stop: int,
    points: np.ndarray,
    cells: np.ndarray,
    fan_starts: np.ndarray,
    fans: np.ndarray,
    stencils: np.ndarray,
    axes: np.ndarray,
    highest: int,
    degrees: np.ndarray,
    sizes: np.ndarray,
    coefficients: np.ndarray,
) -> None:
    """Each copy's degree (0 if flat), number of neighbors, and fit (n, m) of the coordinates."""
    width, n, most = stencils.shape[1], points.shape[1], _monomial_count(highest)
    local, weights, row = np.empty((2, width)), np.empty(width), np.empty(width)
    q, r, scratch = np.empty((most, width)), np.empty((most, most)), np.empty(most)
    projections, residuals = np.empty((n, most)), np.empty(CHECKED)
    for copy in range(start, stop):
        stencil, center = stencils[copy], points[copy]
        available = _localize(points, copy, stencil, axes[copy], local)
        least = FLAT_ABOVE * LOWERING_GAIN
        for degree in range(highest, 1, -1):
            m, k, lebesgue = _monomial_count(degree), 0, math.inf
            for oversampling in (OVERSAMPLING, WIDER_OVERSAMPLING):
                wanted = min(int(oversampling * (m + 1)), available)
                if lebesgue <= WIDEN_ABOVE or wanted <= max(k, m + 1):
                    continue
                k, lebesgue = wanted, math.inf
                if not _factor(local, k, degree, weights, q, r):
                    continue
                lebesgue = 0.0
                for entry in range(fan_starts[copy], fan_starts[copy + 1]):
                    x = y = total = magnitude = 0.0
                    for i in range(3):
                        u, v = _coordinates(axes[copy], center, points[cells[fans[entry], i]])
                        x, y = x + u / 3, y + v / 3
                    _weights_at(x, y, k, degree, weights, q, r, scratch, row)
                    for j in range(k):
                        total, magnitude = total + row[j], magnitude + abs(row[j])
                    lebesgue = max(lebesgue, magnitude + abs(1 - total))
            if lebesgue > LEBESGUE_LIMIT:
                continue
            spacing = error = 0.0
            for j in range(CHECKED):
                residuals[j] = 0.0
            for a in range(n):
                for j in range(k):
                    row[j] = weights[j] * (points[stencil[j], a] - center[a])
                for i in range(m):
                    overlap, basis = 0.0, q[i]
                    for j in range(k):
                        overlap += basis[j] * row[j]
                    for j in range(k):
                        row[j] -= overlap * basis[j]
                    projections[a, i] = overlap
                for j in range(CHECKED):
                    residuals[j] += (row[j] / weights[j]) ** 2
                    spacing += (points[stencil[j], a] - center[a]) ** 2
            for j in range(CHECKED):
                leverage = 0.0
                for i in range(m):
                    leverage += q[i, j] ** 2
                error += residuals[j] / max(1 - leverage, 1e-6) ** 2
            error = math.sqrt(error / spacing) * max(1.0, lebesgue / WIDEN_ABOVE)
            if error * LOWERING_GAIN < least:
                least, degrees[copy], sizes[copy] = error, degree, k
                for a in range(n):
                    for i in range(m - 1, -1, -1):
                        total = projections[a, i]
                        for later in range(i + 1, m):
                            total -= r[later, i] * coefficients[copy, a, later]
                        coefficients[copy, a, i] = total / r[i, i]
            if least < GOOD_ENOUGH or (degrees[copy] and error > 3 * least):
                break


@_kernel
def project_nodes(
    start: int,
    stop: int,
    points: np.ndarray,
    axes: np.ndarray,
    degrees: np.ndarray,
    coefficients: np.ndarray,
    copies: np.ndarray,
    shares: np.ndarray,
    positions: np.ndarray,
    coordinates: np.ndarray,
) -> None:
    """Move each node y to the sum of share_i fit_i(y) over its `copies` (R, 3), twice.

    `coordinates` (R, 3, 2) gets the places at which the fits were last evaluated.
    """
    n = points.shape[1]
    monomials, moved = np.empty(coefficients.shape[2]), np.empty((2, n))
    for node in range(start, stop):
        for a in range(n):
            moved[0, a] = positions[node, a]
        for _ in range(2):
            for a in range(n):
                moved[1, a] = positions[node, a]
            for i in range(3):
                copy, share = copies[node, i], shares[node, i]
                if share and degrees[copy]:
                    x, y = _coordinates(axes[copy], points[copy], moved[0])
                    coordinates[node, i, 0], coordinates[node, i, 1] = x, y
                    _monomials(x, y, degrees[copy], monomials)
                    for a in range(n):
                        total = points[copy, a] - positions[node, a]
                        for term in range(_monomial_count(degrees[copy])):
                            total += coefficients[copy, a, term] * monomials[term]
                        moved[1, a] += share * total
            for a in range(n):
                moved[0, a] = moved[1, a]
        for a in range(n):
            positions[node, a] = moved[0, a]


@_kernel
def fit_weights(
    start: int,
    stop: int,
    first: int,
    points: np.ndarray,
    stencils: np.ndarray,
    axes: np.ndarray,
    degrees: np.ndarray,
    sizes: np.ndarray,
    row_starts: np.ndarray,
    coordinates: np.ndarray,
    entry_starts: np.ndarray,
    entries: np.ndarray,
    columns: np.ndarray,
) -> None:
    """The rows, in CSR form, that evaluate the fits of the copies from `first` at `coordinates`."""
    width, most = stencils.shape[1], _MOST_MONOMIALS
    local, weights = np.empty((2, width)), np.empty(width)
    q, r, scratch = np.empty((most, width)), np.empty((most, most)), np.empty(most)
    for copy in range(first + start, first + stop):
        k, degree = sizes[copy], degrees[copy]
        if row_starts[copy] == row_starts[copy + 1]:
            continue
        _localize(points, copy, stencils[copy], axes[copy], local)
        _factor(local, k, degree, weights, q, r)
        for row in range(row_starts[copy], row_starts[copy + 1]):
            at, total = entry_starts[row - row_starts[first]], 0.0
            x, y = coordinates[row, 0], coordinates[row, 1]
            _weights_at(x, y, k, degree, weights, q, r, scratch, entries[at : at + k])
            for j in range(k):
                columns[at + j] = stencils[copy, j]
                total += entries[at + j]
            columns[at + k], entries[at + k] = copy, 1 - total
