"""Tables of longitude and latitude."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import pdebench
from files_helpers import rows
from pdebench import InputError
from pdebench.cli import main
from pdebench.manifolds.loading import read_geometry


def globe(step):
    """A grid with both poles and the seam repeated: the angles, and the points."""
    lon, lat = np.meshgrid(np.arange(0, 361.0, step), np.arange(-90, 91.0, step))
    a, b = np.radians([lon.ravel(), lat.ravel()])
    points = np.column_stack([np.cos(a) * np.cos(b), np.sin(a) * np.cos(b), np.sin(b)])
    return lon.ravel(), lat.ravel(), points


LON, LAT, POINTS = globe(15)
DISTINCT = 24 * 11 + 2


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(header, *columns):
    Path("g.csv").write_text(f"{header}\n{rows(np.column_stack(columns), separator=',')}")
    return Path("g.csv")


def written():
    return np.genfromtxt("o.csv", delimiter=",", names=True)


@pytest.mark.long
def test_the_stream_function_of_a_vorticity_goes_back_to_the_rows():
    lon, lat, points = globe(5)
    x, y, z = points.T
    table("lon,lat,vort", lon, lat, -2 * z - 36 * x * y * z)
    assert main(shlex.split("solve g.csv --rhs vort --out o.csv")) == 0
    assert np.abs(written()["u"] - z - 3 * x * y * z).max() < 1e-4


@pytest.mark.sweep(every=4)
@pytest.mark.parametrize(
    "command",
    [
        "solve --rhs z --a -1",
        "eigen --modes 2",
        "evolve --initial z --until 0.01 --frames 1",
        "mesh",
    ],
)
def test_each_command_writes_the_angles_of_the_input_rows(command):
    table("a,b", LAT, LON)
    quick = "" if command == "mesh" else "--no-estimate -m local-mesh"
    assert main(shlex.split(f"{command} g.csv --lonlat b,a --radius 2 {quick} --out o.csv")) == 0
    result = written()
    assert result["lon"].tolist() == LON.tolist() and result["lat"].tolist() == LAT.tolist()
    assert np.column_stack([result[axis] for axis in "xyz"]) == pytest.approx(2 * POINTS)
    assert np.isfinite(result.tolist()).all()


def test_an_operator_on_an_array_of_angles_has_the_area_of_the_sphere():
    given = {"lonlat": (2, 1), "radius": 3, "method": "local-mesh"}
    operator = pdebench.discretize(np.column_stack([LAT, LON]), **given)
    assert operator.matrix.shape == (DISTINCT, DISTINCT)
    assert operator.weights.sum() == pytest.approx(36 * np.pi, rel=0.03)


@pytest.mark.parametrize(
    "header",
    ["lat,lon", "Latitude,Longitude", "LAT (deg),LONG (deg)", "lat_deg,lng_deg",
     "latitude [degrees_north],longitude [degrees_east]", "decimalLatitude,decimalLongitude"],
)  # fmt: skip
def test_the_columns_are_known_by_their_names(header):
    surface = read_geometry(table(f"{header},f", LAT, LON, LAT))
    assert len(surface) == DISTINCT and not surface.doubts
    assert surface.input_points == pytest.approx(POINTS)
    assert surface.notes[1:] == [f"Merged {len(LON) - DISTINCT} duplicate points."]


@pytest.mark.parametrize(
    ("top", "separator", "ending"),
    [
        ("lon,lat,f\ndeg,deg,K", ",", ",1"),
        ("lon,lat,f", ",", ","),
        ("# lon lat f", " ", " 1"),
        ("A grid of lon and lat\nlon lat f", " ", " 1"),
    ],
)
def test_the_names_are_found_beside_units_comments_and_empty_columns(top, separator, ending):
    body = [f"{lon}{separator}{lat}{ending}" for lon, lat in zip(LON, LAT, strict=True)]
    Path("g.txt").write_text("\n".join([top, *body, ""]))
    assert read_geometry("g.txt").input_points == pytest.approx(POINTS)


@pytest.mark.parametrize("name", ["g.npz", "g.mat"])
def test_named_arrays_of_angles(name):
    arrays = {"lon": LON - 180, "lat": LAT, "f": POINTS[:, 2]}
    arrays = {key: values.reshape(13, 25).astype(np.float32) for key, values in arrays.items()}
    savemat(name, arrays) if name == "g.mat" else np.savez(name, **arrays)
    surface = read_geometry(name)
    assert len(surface) == DISTINCT
    assert surface.fields["f"] == pytest.approx(surface.points[:, 2], abs=1e-6)


def test_a_column_called_z_does_not_hide_behind_the_coordinate():
    surface = read_geometry(table("lon,lat,z", LON, LAT, 0 * LAT + 500))
    assert (surface.fields["z_"] == 500).all() and "called z_" in surface.notes[1]


def test_cartesian_columns_come_first():
    surface = read_geometry(table("lon,lat,x,y,z", LON, LAT, *(5 * POINTS.T)))
    assert surface.input_points == pytest.approx(5 * POINTS)


def test_angles_are_flat_only_with_a_warning():
    surface = read_geometry(table("lon,lat", LON, LAT), ["1", "2"])
    assert surface.points.shape == (len(LON), 2) and "--lonlat" in surface.doubts[0]
    assert not read_geometry("g.csv", lonlat="lon,lat").doubts


def test_radians_get_a_warning():
    surface = read_geometry(table("lon,lat", *np.radians([LON, LAT])))
    assert "look like radians" in surface.doubts[0]


@pytest.mark.parametrize(
    ("header", "given", "message"),
    [
        ("lat,lon,f", {}, "latitude of point 8 is 105"),
        ("site_lon,site_lat,f", {}, "name those with --lonlat"),
        ("lon,lat,latitude", {}, "several columns are angles"),
        ("lon,lat,f", {"lonlat": "lon"}, "two columns"),
        ("lon,lat,f", {"lonlat": "lon,lot"}, "--lonlat column 'lot'"),
        ("lon,lat,f", {"lonlat": "1,2", "coordinates": ["1"]}, "not both"),
        ("lon,lat,f", {"radius": -1}, "positive number"),
        ("x,y,f", {"radius": 2}, "--radius is for longitudes"),
    ],
)
def test_bad_angles_are_refused(header, given, message):
    with pytest.raises(InputError, match=message):
        read_geometry(table(header, LON, LAT, LAT), **given)
