"""What the repairing stencil methods share."""

from __future__ import annotations

from dataclasses import dataclass, field

from pdebench import Method


@dataclass(frozen=True)
class StencilMethod(Method):
    """`denoise` is true, false, or how many neighbours each fit has; by default only if needed."""

    needs = ("boundary-nodes",)
    spatial_order = True

    denoise: bool | int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.denoise, bool | None) and not (
            self.denoise == 0 or self.denoise > 5
        ):
            raise ValueError(
                f"denoise must be true, false or over 5 neighbours, not {self.denoise}"
            )
