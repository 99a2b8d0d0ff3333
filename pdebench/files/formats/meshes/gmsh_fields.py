"""Gmsh's element data and physical groups, as fields.

A physical group becomes a field that is 1 on it: a cell field if its elements have the mesh's
dimension, and otherwise a field of the points. A group without a name is called group_TAG.
"""

from collections import Counter
from itertools import compress
from typing import NamedTuple

import numpy as np

from pdebench.support.contents import FileContents

_DIMENSION_NAMES = ("point", "curve", "surface")


class ElementBlock(NamedTuple):
    """E elements of one `kind`, with their `tags` (E,) and `nodes` (E, k).

    `owners` (E,) holds each element's physical group in version 2, and its entity in version 4.
    `numbers` (E,) are the elements' positions in the file.
    """

    kind: str
    tags: np.ndarray
    nodes: np.ndarray
    owners: np.ndarray
    numbers: np.ndarray

    @property
    def dimension(self) -> int:
        return 0 if self.kind == "vertex" else 1 if self.kind.startswith("line") else 2

    def has_the_elements_of(self, other: "ElementBlock") -> bool:
        return np.array_equal(self.tags, other.tags) and np.array_equal(self.nodes, other.nodes)


class DataSection(NamedTuple):
    """A field at one time `step`: the `tags` (K,) of nodes or elements, and `values` (K, c)."""

    name: str
    step: str
    tags: np.ndarray
    values: np.ndarray


Blocks = list[ElementBlock]
Key = tuple[int, int]  # a dimension and a tag
Groups = dict[str, list[tuple[int, int]]]  # by name: positions in the blocks, with an owner


def add_data_section(sections: list[DataSection], new: DataSection) -> None:
    """Append a section, or join it to the same field on other nodes, as of another partition."""
    for position, old in enumerate(sections):
        if (old.name, old.step, old.values.shape[1]) != (new.name, new.step, new.values.shape[1]):
            continue
        _, in_old, in_new = np.intersect1d(old.tags, new.tags, return_indices=True)
        is_further = len(in_new) < len(new.tags)
        if is_further and np.array_equal(old.values[in_old], new.values[in_new]):
            tags, values = np.r_[old.tags, new.tags], np.vstack([old.values, new.values])
            sections[position] = old._replace(tags=tags, values=values)
            return
    sections.append(new)


def add_element_data(
    contents: FileContents, blocks: Blocks, solved: list[bool], data: DataSection
) -> None:
    """Add a cell field, or a field of the points if no block that is `solved` on has a value."""
    label, _, elements, values = data
    order, columns, found = np.argsort(elements), [], []
    for block in blocks:
        has_value = np.isin(block.tags, elements)
        rows = order[np.searchsorted(elements[order], block.tags[has_value])]
        found.append((block.nodes[has_value], values[rows]))
        columns.append(np.full((len(block.tags), values.shape[1]), np.nan))
        columns[-1][has_value] = values[rows]
    if any(len(nodes) for nodes, _ in compress(found, solved)):
        contents.add_cell_values(label, _in_file_order(blocks, columns))
    else:
        contents.add_point_means(label, found)


def _in_file_order(blocks: Blocks, columns: list[np.ndarray]) -> np.ndarray:
    """Join the values on each block, in the order in which the file lists the elements."""
    return np.concatenate(columns)[np.argsort(np.concatenate([b.numbers for b in blocks]))]


def _groups(blocks: Blocks, names: dict[Key, str], entities: dict[Key, list[int]] | None) -> Groups:
    """Return the physical groups. `entities` is None in version 2, where 0 stands for no group.

    Groups of different dimensions may have the same tag. If they have no names, they are told apart
    as group_TAG_curve and group_TAG_surface.
    """
    members: dict[Key, list[tuple[int, int]]] = {key: [] for key in names}
    for position, block in enumerate(blocks):
        for owner in np.unique(block.owners).tolist():
            tags = [owner] if entities is None else entities.get((block.dimension, owner), [])
            for tag in filter(None, tags):
                members.setdefault((block.dimension, tag), []).append((position, owner))
    unnamed = Counter(tag for dimension, tag in members if (dimension, tag) not in names)
    groups: Groups = {}
    for (dimension, tag), parts in members.items():
        suffix = f"_{_DIMENSION_NAMES[dimension]}" if unnamed[tag] > 1 and parts else ""
        groups.setdefault(names.get((dimension, tag), f"group_{tag}{suffix}"), []).extend(parts)
    return groups


def add_groups(
    contents: FileContents,
    blocks: Blocks,
    solved: list[bool],
    names: dict[Key, str],
    entities: dict[Key, list[int]] | None,
) -> None:
    """Add a field for each group: a cell field for its part in the blocks that are `solved` on."""
    groups = _groups(blocks, names, entities)
    # Version 2 lists an element once for each of its groups, and every copy must be in them all.
    copies = [
        np.unique(np.sort(block.nodes, axis=1), axis=0, return_inverse=True)[1].ravel()
        for block in (blocks if groups else [])
    ]
    for name, parts in groups.items():
        at_points = np.zeros(len(contents.points))
        on_cells = [np.zeros(len(block.tags)) for block in blocks]
        for position, owner in parts:
            inside = blocks[position].owners == owner
            if solved[position]:
                on_cells[position][np.isin(copies[position], copies[position][inside])] = 1
            else:
                at_points[blocks[position].nodes[inside]] = 1
        has_cells = any(solved[position] for position, _ in parts)
        if at_points.any() or not has_cells:
            contents.add_field(name, at_points)
        if has_cells:
            contents.add_cell_values(name, _in_file_order(blocks, on_cells))
    if groups:
        listed = ", ".join(groups)
        contents.notes.append(f"The physical groups are fields that are 1 on them: {listed}.")
