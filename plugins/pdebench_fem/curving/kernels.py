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
MOST_MONOMIALS = 27  # of degree 1 to 6

_FAST_MATH = {"reassoc", "contract", "arcp"}
_kernel = pdebench.jit(fastmath=_FAST_MATH, error_model="numpy")
#: Without Numba's runtime a subroutine counts no references; it cannot allocate or return an array.
_subroutine = pdebench.jit(subroutine=True, fastmath=_FAST_MATH, error_model="numpy", _nrt=False)


@_subroutine
def _monomial_count(degree: int) -> int:
    """How many monomials in two variables have a degree from 1 to `degree`."""
    return degree * (degree + 3) // 2


@_subroutine
def _padded(count: int) -> int:
    """The next multiple of 8. A loop of such a length runs wholly in vector instructions."""
    return (count + 7) // 8 * 8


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
    local: np.ndarray,
    k: int,
    targets: np.ndarray,
    count: int,
    degree: int,
    weights: np.ndarray,
    q: np.ndarray,
    r: np.ndarray,
) -> bool:
    """The QR factors of the weighted monomials at the k nearest, by modified Gram-Schmidt.

    The monomials are x, y, x^2, x y, y^2, ... `local` (2, width) has the neighbors' coordinates,
    and `targets` those of `count` places at which the fit is wanted. Row i of `q` gets column i of
    Q, padded with zeros, and then the i-th orthonormal polynomial at the targets. `r` gets R.
    Returns whether the monomials are independent at the neighbors.
    """
    m, fitted = _monomial_count(degree), _padded(k)
    length, spacing = (
        fitted + _padded(count),
        math.pi * (local[0, k - 1] ** 2 + local[1, k - 1] ** 2) / k,
    )
    x, y = q[MOST_MONOMIALS], q[MOST_MONOMIALS + 1]
    for j in range(length):
        x[j] = y[j] = weights[j] = 0.0
    for j in range(k):
        x[j], y[j] = local[0, j], local[1, j]
        weights[j] = (WEIGHT_OFFSET + (x[j] ** 2 + y[j] ** 2) / spacing) ** (-WEIGHT_POWER * degree)
    for j in range(count):
        x[fitted + j], y[fitted + j], weights[fitted + j] = targets[0, j], targets[1, j], 1.0
    for j in range(length):
        q[0, j], q[1, j] = weights[j] * x[j], weights[j] * y[j]
    start = 0
    for power in range(2, degree + 1):
        for i in range(power + 1):
            target, source = start + power + i, start + min(i, power - 1)
            axis = MOST_MONOMIALS + (i == power)
            for j in range(length):
                q[target, j] = q[axis, j] * q[source, j]
        start += power
    for i in range(m):
        # Four columns share each loop. Those from m on are spare, and nothing reads the results.
        for later in range(i, m, 4):
            a = b = c = d = 0.0
            for j in range(fitted):
                a, b = a + q[i, j] * q[later, j], b + q[i, j] * q[later + 1, j]
                c, d = c + q[i, j] * q[later + 2, j], d + q[i, j] * q[later + 3, j]
            r[i, later], r[i, later + 1], r[i, later + 2], r[i, later + 3] = a, b, c, d
        removed = 0.0
        for earlier in range(i):
            removed += r[earlier, i] ** 2
        if not r[i, i] > DEPENDENT**2 * removed:
            return False
        scale = 1 / math.sqrt(r[i, i])
        for later in range(i, m):
            r[i, later] *= scale
        for j in range(length):
            q[i, j] *= scale
        for later in range(i + 1, m):
            overlap = r[i, later]
            for j in range(length):
                q[later, j] -= overlap * q[i, j]
    return True


@_subroutine
def _weights_at(
    target: int, k: int, degree: int, weights: np.ndarray, q: np.ndarray, out: np.ndarray
) -> None:
    """The fit at a target is v_0 + sum_j out_j (v_j - v_0), where v_0 is the center's value."""
    fitted = _padded(k)
    for j in range(fitted):
        out[j] = 0.0
    m, at = _monomial_count(degree), fitted + target
    for i in range(0, m, 3):
        a, b, c = q[i, at], q[i + 1, at] * (i + 1 < m), q[i + 2, at] * (i + 2 < m)
        for j in range(fitted):
            out[j] += a * q[i, j] + b * q[i + 1, j] + c * q[i + 2, j]
    for j in range(fitted):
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
    fields: np.ndarray,
    highest: int,
    largest_fan: int,
    degrees: np.ndarray,
    sizes: np.ndarray,
    errors: np.ndarray,
    coefficients: np.ndarray,
) -> None:
    """Each copy's degree (0 if flat), number of neighbors, error, and fit (n + c, m) of `fields`.

    The first n fields are the coordinates, which alone decide the degree.
    """
    width, n, most = stencils.shape[1], points.shape[1], MOST_MONOMIALS
    length = _padded(width) + _padded(largest_fan)
    local, centroids = np.empty((2, width)), np.empty((2, largest_fan))
    weights, row = np.empty(length), np.empty(length)
    q, r = np.zeros((most + 3, length)), np.empty((most, most + 3))
    rows, projections = np.empty((fields.shape[1], length)), np.empty((fields.shape[1], most))
    for copy in range(start, stop):
        stencil, center = stencils[copy], points[copy]
        available = _localize(points, copy, stencil, axes[copy], local)
        fan = fan_starts[copy + 1] - fan_starts[copy]
        for t in range(fan):
            x = y = 0.0
            for i in range(3):
                corner = cells[fans[fan_starts[copy] + t], i]
                u, v = _coordinates(axes[copy], center, points[corner])
                x, y = x + u / 3, y + v / 3
            centroids[0, t], centroids[1, t] = x, y
        least = FLAT_ABOVE * LOWERING_GAIN
        for degree in range(highest, 1, -1):
            m, k, lebesgue = _monomial_count(degree), 0, math.inf
            for oversampling in (OVERSAMPLING, WIDER_OVERSAMPLING):
                wanted = min(int(oversampling * (m + 1)), available)
                if lebesgue <= WIDEN_ABOVE or wanted <= max(k, m + 1):
                    continue
                k, lebesgue = wanted, math.inf
                if not _factor(local, k, centroids, fan, degree, weights, q, r):
                    continue
                lebesgue = 0.0
                for t in range(fan):
                    total = magnitude = 0.0
                    _weights_at(t, k, degree, weights, q, row)
                    for j in range(_padded(k)):
                        total, magnitude = total + row[j], magnitude + abs(row[j])
                    lebesgue = max(lebesgue, magnitude + abs(1 - total))
            if lebesgue > LEBESGUE_LIMIT:
                continue
            for a in range(len(rows)):
                for j in range(k):
                    rows[a, j] = weights[j] * (fields[stencil[j], a] - fields[copy, a])
                for j in range(k, _padded(k)):
                    rows[a, j] = 0.0
            for i in range(m):
                for a in range(len(rows)):
                    overlap = 0.0
                    for j in range(_padded(k)):
                        overlap += q[i, j] * rows[a, j]
                    for j in range(_padded(k)):
                        rows[a, j] -= overlap * q[i, j]
                    projections[a, i] = overlap
            spacing = error = 0.0
            for j in range(CHECKED):
                leverage = residual = 0.0
                for i in range(m):
                    leverage += q[i, j] ** 2
                for a in range(n):
                    residual += (rows[a, j] / weights[j]) ** 2
                    spacing += (points[stencil[j], a] - center[a]) ** 2
                error += residual / max(1 - leverage, 1e-6) ** 2
            error = math.sqrt(error / spacing) * max(1.0, lebesgue / WIDEN_ABOVE)
            if error * LOWERING_GAIN < least:
                least, degrees[copy], sizes[copy] = error, degree, k
                for i in range(most - 1, -1, -1):
                    for a in range(len(rows)):
                        total = projections[a, i]
                        for later in range(i + 1, m):
                            total -= r[i, later] * coefficients[copy, a, np.uint64(later)]
                        coefficients[copy, a, i] = total / r[i, i] if i < m else 0.0
            if least < GOOD_ENOUGH or (degrees[copy] and error > 3 * least):
                break
        errors[copy] = least


@_subroutine
def _polynomial(c: np.ndarray, x: float, y: float) -> float:
    """The polynomial with all 27 coefficients c, by Horner's rule in x and then in y."""
    y0 = x * (c[0] + x * (c[2] + x * (c[5] + x * (c[9] + x * (c[14] + x * c[20])))))
    y1 = c[1] + x * (c[3] + x * (c[6] + x * (c[10] + x * (c[15] + x * c[21]))))
    y2 = c[4] + x * (c[7] + x * (c[11] + x * (c[16] + x * c[22])))
    y3 = c[8] + x * (c[12] + x * (c[17] + x * c[23]))
    y4 = c[13] + x * (c[18] + x * c[24])
    y5 = c[19] + x * c[25]
    return y0 + y * (y1 + y * (y2 + y * (y3 + y * (y4 + y * (y5 + y * c[26])))))


@_kernel
def project_nodes(
    start: int,
    stop: int,
    fields: np.ndarray,
    axes: np.ndarray,
    degrees: np.ndarray,
    coefficients: np.ndarray,
    copies: np.ndarray,
    shares: np.ndarray,
    at_nodes: np.ndarray,
    coordinates: np.ndarray,
) -> None:
    """Move each node y to the sum of share_i fit_i(y) over its `copies` (R, 3), twice.

    A row of `at_nodes` is y and then the other fields there, which the second move takes along.
    `coordinates` (R, 3, 2) gets the places at which the fits were last evaluated.
    """
    n, total = axes.shape[2], fields.shape[1]
    moved = np.empty(total)
    for node in range(start, stop):
        for a in range(total):
            moved[a] = at_nodes[node, a]
        for count in (n, total):
            for i in range(3):
                copy, x, y = np.uint64(copies[node, i]), 0.0, 0.0
                for a in range(n if shares[node, i] and degrees[copy] else 0):
                    x += axes[copy, 0, a] * (moved[a] - fields[copy, a])
                    y += axes[copy, 1, a] * (moved[a] - fields[copy, a])
                coordinates[node, i, 0], coordinates[node, i, 1] = x, y
            for a in range(count):
                moved[a] = at_nodes[node, a]
            for i in range(3):
                copy, share = np.uint64(copies[node, i]), shares[node, i]
                x, y = coordinates[node, i, 0], coordinates[node, i, 1]
                for a in range(count if share and degrees[copy] else 0):
                    offset = fields[copy, a] - at_nodes[node, a]
                    moved[a] += share * (offset + _polynomial(coefficients[copy, a], x, y))
        for a in range(total):
            at_nodes[node, a] = moved[a]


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
    most_rows: int,
    coordinates: np.ndarray,
    shares: np.ndarray,
    entry_starts: np.ndarray,
    entries: np.ndarray,
    columns: np.ndarray,
) -> None:
    """The rows, in CSR form, that evaluate the fits of the copies from `first` at `coordinates`.

    Each row is multiplied by its entry of `shares`.
    """
    width, most = stencils.shape[1], MOST_MONOMIALS
    length = _padded(width) + _padded(most_rows)
    local, targets = np.empty((2, width)), np.empty((2, most_rows))
    weights, row = np.empty(length), np.empty(length)
    q, r = np.zeros((most + 3, length)), np.empty((most, most + 3))
    for copy in range(first + start, first + stop):
        k, degree, top = sizes[copy], degrees[copy], row_starts[copy]
        count = row_starts[copy + 1] - top
        if not count:
            continue
        _localize(points, copy, stencils[copy], axes[copy], local)
        for t in range(count):
            targets[0, t], targets[1, t] = coordinates[top + t, 0], coordinates[top + t, 1]
        _factor(local, k, targets, count, degree, weights, q, r)
        for t in range(count):
            at, share, total = entry_starts[top + t - row_starts[first]], shares[top + t], 0.0
            _weights_at(t, k, degree, weights, q, row)
            own_entries, own_columns = entries[at : at + k + 1], columns[at : at + k + 1]
            for j in range(k):
                own_columns[j], own_entries[j] = stencils[copy, j], share * row[j]
                total += row[j]
            own_columns[k], own_entries[k] = copy, share * (1 - total)
