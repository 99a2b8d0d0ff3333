"""The map to the input's rows and the boundary's masks survive each step on a surface."""

from dataclasses import FrozenInstanceError

import numpy as np
import pytest

from numerics_helpers import sphere_points
from pdebench.geometry.repair.shape import build_geometry
from pdebench.geometry.surfaces.reconstructing import reconstructed
from pdebench.geometry.surfaces.resampling import refined, thinned
from pdebench.geometry.surfaces.selecting import kept_part, without_strays
from pdebench.geometry.thinning import thin_cloud


def test_every_step_keeps_the_map_to_the_inputs_rows():
    sphere = sphere_points(600)
    given = np.r_[[[9.0, 9, 9]], sphere, sphere[:5]]
    whole = without_strays(build_geometry(given, fields={"height": given[:, 2]}))
    cap = reconstructed(kept_part(whole, whole.points[:, 2] > 0), None, None, whole)
    fewer = thinned(cap, thin_cloud(cap.measured, cap.loops > 0))
    assert len(sphere) == len(whole) > len(cap) > len(fewer)
    for surface in (whole, cap, fewer):
        np.testing.assert_array_equal(given[surface.input_rows], surface.measured)
        np.testing.assert_array_equal(surface.fields["height"], surface.measured[:, 2])
        assert np.isnan(surface.at_input(surface.points)[0]).all()
    with pytest.raises(FrozenInstanceError):
        cap.points = given


def test_the_boundary_tells_marked_points_from_found_ones():
    points = np.mgrid[:12, :12].reshape(2, -1).T / 11
    cloud, left = build_geometry(points), np.flatnonzero(points[:, 0] == 0)
    boundary = reconstructed(cloud, 2, left, cloud).boundary
    np.testing.assert_array_equal(boundary.rows[boundary.is_marked], left)
    assert boundary.is_found.sum() == boundary.is_beyond_marks.sum() == 44 - 12
    guessed = reconstructed(cloud, 2, None, cloud).boundary
    assert guessed.is_guessed and guessed.is_found.all() and not guessed.is_beyond_marks.any()


def test_a_new_surface_does_not_inherit_what_the_old_one_cached():
    square = build_geometry([[0.0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]])
    assert (len(square.edges), len(square.boundary.rows), square.spacing[0]) == (5, 8, 2**0.5)
    finer = refined(square)
    assert (len(finer.edges), len(finer.boundary.rows), finer.spacing[0]) == (16, 16, 1)
    assert finer.search is finer.search is not square.search
