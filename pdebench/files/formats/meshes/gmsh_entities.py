"""The points, curves and surfaces of a Gmsh 4.1 model, with their groups and their partitions."""

from dataclasses import dataclass, field

import numpy as np

from pdebench.files.formats.cursor import Cursor
from pdebench.files.formats.meshes.cell_types import leave_out_cells
from pdebench.files.formats.meshes.gmsh_fields import Blocks, Key
from pdebench.support.contents import FileContents
from pdebench.support.limits import checked_count
from pdebench.support.words import counted


@dataclass
class Entities:
    """Each entity's physical `groups`, and in a partitioned mesh its `partitions`.

    `ghosts` are the tags of the entities that hold copies of a neighboring partition's elements.
    """

    groups: dict[Key, list[int]] = field(default_factory=dict)
    partitions: dict[Key, list[int]] = field(default_factory=dict)
    partition_count: int = 0
    ghosts: list[int] = field(default_factory=list)

    def read(self, cursor: Cursor, size_type: str, partitioned: bool) -> None:
        """Read $Entities or $PartitionedEntities."""

        def count() -> int:
            return checked_count(cursor.integers(1, size_type, "entities")[0], "entities")

        def tags(number: int) -> list[int]:
            return cursor.integers(number, "<i4", "entities").tolist()

        if partitioned:
            self.partition_count = count()
            self.ghosts = tags(2 * count())[::2]
        for dimension, number in enumerate([count() for _ in range(4)]):
            for _ in range(number):
                key, parent_dimension = (dimension, tags(1)[0]), dimension
                if partitioned:
                    parent_dimension = tags(2)[0]
                    self.partitions[key] = tags(count())
                cursor.numbers(6 if dimension else 3, "<f8", "entities")
                groups = [abs(group) for group in tags(count())]
                # The curve between two partitions may carry the groups of the surface that it cuts.
                self.groups[key] = groups if parent_dimension == dimension else []
                if dimension:
                    tags(count())

    def apply_partitions(self, contents: FileContents, blocks: Blocks) -> None:
        """Leave out the ghost elements, and warn if the file holds only some of the partitions."""
        if not self.partition_count:
            return
        is_ghost, present = np.zeros(contents.numbering()[2], dtype=bool), set()
        for block in (block for block in blocks if len(block.tags)):
            key = block.dimension, int(block.owners[0])
            is_ghost[block.numbers] = key[1] in self.ghosts and key not in self.groups
            if len(partitions := self.partitions.get(key, [])) == 1:
                present.add(partitions[0])
        if is_ghost.any():
            leave_out_cells(contents, is_ghost)
            contents.notes.append(f"Left out {counted(int(is_ghost.sum()), 'ghost element')}.")
        if len(present) < self.partition_count:
            contents.doubts.append(
                f"the file holds {len(present)} of the mesh's {self.partition_count} partitions, "
                "so the cuts to the others are taken as boundary"
            )
