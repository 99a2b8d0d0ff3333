"""A glTF scene has the shape that a viewer shows: posed, instanced and in its place."""

import base64
import json

import numpy as np
import pytest

from files_helpers import noted, sphere
from pdebench.files.reading import read_contents
from pdebench.support.errors import InputError

pytest.importorskip("trimesh")
P, T = sphere(12)
COMPONENTS = {"i1": 5120, "u1": 5121, "i2": 5122, "u2": 5123, "f4": 5126}
QUARTER_TURN = [0, 0, 0.5**0.5, 0.5**0.5]  # about z
TURNED = P[:, [1, 0, 2]] * [-1, 1, 1]


class Scene:
    """A scene whose one `node` shows the sphere, for a test to change."""

    def __init__(self, folder):
        self.path = folder / "a.gltf"
        self.tree = {"asset": {"version": "2.0"}, "accessors": [], "bufferViews": [], "buffers": []}
        self.attributes = {"POSITION": self.add(P)}
        self.primitive = {"attributes": self.attributes, "indices": self.add(T.ravel(), "u2")}
        self.node, self.mesh = {"mesh": 0}, {"primitives": [self.primitive]}
        self.tree |= {"scenes": [{"nodes": [0]}], "nodes": [self.node], "meshes": [self.mesh]}

    def view(self, values, code):
        data, buffers = np.asarray(values).astype(f"<{code}").tobytes(), self.tree["buffers"]
        self.tree["bufferViews"].append({"buffer": len(buffers), "byteLength": len(data)})
        buffers.append({"byteLength": len(data), "uri": f"data:,{base64.b64encode(data).decode()}"})
        return {"bufferView": len(buffers) - 1, "componentType": COMPONENTS[code]}

    def add(self, values, code="f4", **more):
        width = np.size(values) // len(values)
        kind = {1: "SCALAR", 16: "MAT4"}.get(width, f"VEC{width}")
        accessor = self.view(values, code) | {"type": kind, "count": len(values)}
        self.tree["accessors"].append(accessor | more)
        return len(self.tree["accessors"]) - 1

    def read(self):
        self.path.write_text(json.dumps(self.tree))
        return read_contents(self.path)

    def assert_shows(self, *parts, tolerance=1e-5):
        contents = self.read()
        shown = contents.points[contents.faces[0]].reshape(len(parts), *T.shape, 3)
        shown = shown[np.argsort(shown[..., 0].mean(axis=(1, 2)))]
        np.testing.assert_allclose(shown, [points[T] for points in parts], atol=tolerance)


@pytest.fixture
def scene(tmp_path):
    return Scene(tmp_path)


def test_a_node_called_world_keeps_its_transform(scene):
    scene.tree["nodes"].append({"name": "world", "children": [0], "translation": [10, 0, 0]})
    scene.tree["scenes"][0]["nodes"] = [1]
    scene.assert_shows(P + np.array([10, 0, 0]))


def test_a_parent_whose_mesh_has_no_positions_keeps_its_transform(scene):
    scene.tree["meshes"].append({"primitives": [{"attributes": {}}]})
    scene.tree["nodes"].append({"mesh": 1, "children": [0], "scale": [2, 2, 2]})
    scene.tree["scenes"][0]["nodes"] = [1]
    scene.assert_shows(2 * P)


def test_morph_targets_with_the_weights_of_the_mesh_or_the_node(scene):
    sparse = {"count": 1, "indices": scene.view([3], "u1"), "values": scene.view([0, 0, 4], "f4")}
    scene.primitive["targets"] = [{"POSITION": scene.add(P)}, {"POSITION": scene.add(P)}]
    scene.tree["accessors"][-1] |= {"sparse": sparse}
    del scene.tree["accessors"][-1]["bufferView"]
    scene.assert_shows(P)
    scene.mesh["weights"] = [2, 0]
    scene.assert_shows(3 * P)
    scene.node["weights"] = [0, 0.5]
    scene.assert_shows(P + np.outer(np.arange(12) == 3, [0, 0, 2]))


def test_a_skin_is_placed_by_its_joints_and_not_by_its_node(scene):
    scene.node |= {"skin": 0, "scale": [0.01] * 3}
    scene.tree["nodes"] += [{"translation": [0, 0, 5], "children": [2]}, {"rotation": QUARTER_TURN}]
    scene.tree["scenes"][0]["nodes"].append(1)
    bound = np.array([np.eye(4), np.eye(4)])
    bound[1, 3, :3] = [1, 0, 0]  # stored by column
    scene.tree["skins"] = [{"joints": [1, 2], "inverseBindMatrices": scene.add(bound)}]
    scene.attributes["JOINTS_0"] = scene.add([[0, 1, 0, 0]] * 12, "u1")
    scene.attributes["WEIGHTS_0"] = scene.add([[51, 204, 0, 0]] * 12, "u1", normalized=True)
    scene.assert_shows(0.2 * P + 0.8 * (TURNED + np.array([0, 1, 0])) + [0, 0, 5])


def test_each_instance_is_a_copy(scene):
    attributes = {
        "TRANSLATION": scene.add([[10, 0, 0], [20, 0, 0]]),
        "ROTATION": scene.add([[0, 0, 0, 1], QUARTER_TURN]),
        "SCALE": scene.add([[1, 1, 1], [2, 2, 2]]),
    }
    scene.node["extensions"] = {"EXT_mesh_gpu_instancing": {"attributes": attributes}}
    scene.node["scale"] = [0.5] * 3
    scene.tree["extensionsRequired"] = ["EXT_mesh_gpu_instancing"]
    scene.assert_shows(P / 2 + np.array([5, 0, 0]), TURNED + np.array([10, 0, 0]))


def test_quantized_and_interleaved_positions(scene):
    padded = np.round(32767 * np.c_[P, np.ones(12)])
    scene.attributes["POSITION"] = scene.add(padded, "i2", normalized=True, type="VEC3")
    scene.tree["bufferViews"][-1]["byteStride"] = 8
    scene.assert_shows(P, tolerance=2e-5)


def test_a_hidden_node_hides_its_children(scene):
    hidden = {"extensions": {"KHR_node_visibility": {"visible": False}}, "children": [2]}
    scene.tree["nodes"] += [hidden, {"mesh": 0}]
    scene.node["children"] = [1]
    scene.assert_shows(P)


def test_a_mirrored_part_keeps_its_outside(scene):
    scene.node["scale"] = [-1, 1, 1]
    np.testing.assert_array_equal(scene.read().faces[0], T[:, [0, 2, 1]])


def test_a_strip_has_one_orientation(scene):
    scene.primitive |= {"mode": 5, "indices": scene.add(np.arange(4), "u2")}
    assert scene.read().faces[0].tolist() == [[0, 1, 2], [2, 1, 3]]


def test_what_is_not_applied_is_named(scene):
    scene.tree["scenes"].append({"nodes": []})
    scene.tree |= {"animations": [{}], "extensionsUsed": ["KHR_materials_unlit", "CESIUM_RTC"]}
    scene.attributes["_HEAT"] = scene.add(P[:, 0])
    contents = scene.read()
    assert all(noted(contents, words) for words in ("default scene", "animations", "_HEAT"))
    assert contents.doubts == ["the glTF extension 'CESIUM_RTC' is not applied"]
    scene.tree["extensionsRequired"] = ["CESIUM_RTC"]
    with pytest.raises(InputError, match="needs the extension 'CESIUM_RTC'"):
        scene.read()
