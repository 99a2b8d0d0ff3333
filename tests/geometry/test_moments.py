"""The gradient from a kernel's moments."""

import numpy as np
import pytest

import pdebench


def gaussian_matrix(points, k, epsilon):
    near = pdebench.neighbors(points, k)
    return pdebench.stencil_matrix(near, pdebench.GaussianKernel(points).weights(near, epsilon))


@pytest.mark.long
@pytest.mark.parametrize(("dim", "n"), [(1, 2), (2, 3), (2, 5), (3, 3)])
def test_it_is_the_first_moment_over_the_leading_part_of_the_second(dim, n):
    generator = np.random.default_rng(0)
    flat, values = generator.random((200, dim)), generator.normal(size=200)
    points = np.c_[flat, np.sin(flat @ generator.normal(size=(dim, n - dim)))]
    weights = gaussian_matrix(points, 20, 0.02)
    offsets, dense = points - points[:, None], weights.toarray()
    variances, axes = np.linalg.eigh(np.einsum("ij,ija,ijb->iab", dense, offsets, offsets))
    inverse = (axes[:, :, -dim:] / variances[:, None, -dim:]) @ axes[:, :, -dim:].swapaxes(1, 2)
    expected = np.einsum("iab,ij,ijb,ij->ia", inverse, dense, offsets, values - values[:, None])

    gradient = pdebench.KernelGradient(points, weights, dim)
    np.testing.assert_allclose(gradient @ values, expected.ravel(), atol=1e-6)
    np.testing.assert_allclose(gradient() @ values, expected.ravel(), atol=1e-6)


def test_a_direction_without_neighbors_is_left_out():
    points = np.outer(np.arange(10.0), [0.6, 0.8, 0])
    gradient = pdebench.KernelGradient(points, gaussian_matrix(points, 4, 1.0), 2)
    np.testing.assert_allclose(gradient @ np.arange(10.0), np.tile([0.6, 0.8, 0], 10), atol=1e-12)


def test_sizes_that_do_not_match_are_refused():
    points = np.arange(10.0)[:, None]
    weights = gaussian_matrix(points, 4, 1.0)
    with pytest.raises(ValueError, match="weights"):
        pdebench.KernelGradient(points[:5], weights, 1)
    with pytest.raises(ValueError, match="dimension 2"):
        pdebench.KernelGradient(points, weights, 2)
    with pytest.raises(ValueError, match="10 values"):
        pdebench.KernelGradient(points, weights, 1) @ np.ones(5)
