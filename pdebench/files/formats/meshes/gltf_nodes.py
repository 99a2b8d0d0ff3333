"""Rewriting a glTF scene so that each node shows one rigid mesh, or none.

This applies morph targets and skins (sections 3.7.2 and 3.7.3 of the glTF 2.0 specification), and
the extensions EXT_mesh_gpu_instancing and KHR_node_visibility.
"""

from collections.abc import Callable, Sequence

import numpy as np

from pdebench.files.formats.meshes.gltf_accessors import Accessors, Json
from pdebench.support.errors import InputError
from pdebench.support.limits import checked_count

_INSTANCING = "EXT_mesh_gpu_instancing"


def remove_hidden(tree: Json) -> None:
    """Take the mesh from each node that is not visible, and from its descendants."""
    nodes, seen = tree["nodes"], set()
    hidden = [
        number
        for number, node in enumerate(nodes)
        if not node.get("extensions", {}).get("KHR_node_visibility", {}).get("visible", True)
    ]
    while hidden:
        seen.add(number := hidden.pop())
        nodes[number].pop("mesh", None)
        hidden += set(nodes[number].get("children", [])) - seen


def apply_deformations(
    tree: Json, accessors: Accessors, node_matrices: Callable[[Json], dict[int, np.ndarray]]
) -> None:
    """Give each morphed or skinned node a mesh of its own, in the stored pose.

    `node_matrices` returns the matrix that places each node of the scene. The joints alone place a
    skinned mesh, so it moves to a new node at the root.
    """
    nodes = tree["nodes"]
    placed = node_matrices(tree) if any("skin" in node for node in nodes) else {}
    for number, node in [(number, node) for number, node in enumerate(nodes) if "mesh" in node]:
        mesh = tree["meshes"][node["mesh"]]
        weights = node.get("weights", mesh.get("weights", []))
        is_skinned = "skin" in node and number in placed
        if not is_skinned and not any(weights):
            continue
        joints = _joints(tree["skins"][node["skin"]], accessors, placed) if is_skinned else None
        primitives = []
        for primitive in mesh["primitives"]:
            points = _morphed(primitive, weights, accessors)
            if joints is not None:
                points = _skinned(points, primitive["attributes"], joints, accessors)
            primitives.append(primitive | {"attributes": {"POSITION": accessors.add(points)}})
        node["mesh"] = len(tree["meshes"])
        tree["meshes"].append({"primitives": primitives})
        if is_skinned:
            if _INSTANCING in node.get("extensions", {}):
                raise InputError(f"a skin together with {_INSTANCING} is not read")
            tree["scenes"][tree.get("scene", 0)]["nodes"].append(len(nodes))
            nodes.append({"mesh": node.pop("mesh")})


def _morphed(primitive: Json, weights: Sequence[float], accessors: Accessors) -> np.ndarray:
    """Return the positions plus the weighted sum of the targets' displacements."""
    points = accessors.read(primitive["attributes"]["POSITION"]).astype(float)
    for weight, target in zip(weights, primitive.get("targets", []), strict=False):
        if "POSITION" in target:
            points += weight * accessors.read(target["POSITION"]).astype(float)
    return points


def _joints(skin: Json, accessors: Accessors, placed: dict[int, np.ndarray]) -> np.ndarray:
    """Return each joint's matrix (J, 4, 4): its place, times the inverse of where it was bound."""
    if not set(skin["joints"]) <= placed.keys():
        raise InputError("a skin has a joint that is not in the scene")
    matrices = np.array([placed[joint] for joint in skin["joints"]])
    if "inverseBindMatrices" not in skin:
        return matrices
    by_column = accessors.read(skin["inverseBindMatrices"])[: len(matrices)].reshape(-1, 4, 4)
    return matrices @ by_column.transpose(0, 2, 1)


def _skinned(
    points: np.ndarray, attributes: Json, joints: np.ndarray, accessors: Accessors
) -> np.ndarray:
    """Return each point's mean position under its joints, with their weights."""
    if "JOINTS_0" not in attributes:
        raise InputError("a mesh with a skin has no JOINTS_0")
    homogeneous = np.column_stack([points, np.ones(len(points))])
    moved = np.zeros_like(homogeneous)
    for name in (name for name in attributes if name.startswith("JOINTS_")):
        numbers = accessors.read(attributes[name])
        weights = accessors.read(attributes[name.replace("JOINTS", "WEIGHTS")])
        for joint, weight in zip(numbers.T, weights.T, strict=True):
            moved += np.einsum("n,nij,nj->ni", weight, joints[joint], homogeneous)
    if not moved[:, 3].all():
        raise InputError("a vertex of a mesh with a skin has no weight")
    return moved[:, :3] / moved[:, 3:]  # the sum of the weights, which is 1 up to their rounding


def expand_instances(tree: Json, accessors: Accessors) -> None:
    """Replace each instanced mesh by a child node for each copy."""
    nodes = tree["nodes"]
    for node in [node for node in nodes if "mesh" in node]:
        attributes = node.get("extensions", {}).get(_INSTANCING, {}).get("attributes")
        if not attributes:
            continue
        columns = {name: accessors.read(number) for name, number in attributes.items()}
        count, mesh = min(map(len, columns.values())), node.pop("mesh")
        positions = [item["attributes"]["POSITION"] for item in tree["meshes"][mesh]["primitives"]]
        checked_count(count * sum(len(accessors.read(number)) for number in positions), "points")
        parts = columns.keys() & {"TRANSLATION", "ROTATION", "SCALE"}
        node.setdefault("children", []).extend(range(len(nodes), len(nodes) + count))
        nodes += [
            {"mesh": mesh, **{name.lower(): columns[name][copy].tolist() for name in parts}}
            for copy in range(count)
        ]
