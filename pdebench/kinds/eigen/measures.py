"""The result of an eigenvalue problem, and what is measured of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pdebench.drivers.driver import MethodRun
from pdebench.measures.measure import StandardMeasure
from pdebench.measures.result import Reference, Result, read_only
from pdebench.support.errors import Unsupported
from pdebench.support.json_values import finite_value

if TYPE_CHECKING:
    from pdebench.kinds.eigen.driver import Spectrum

#: The sine of an angle is known to about sqrt(machine epsilon), and so is the imaginary part of a
#: double eigenvalue. Smaller values are noise.
_NOISE = 1e-7
#: The whole spectrum of this many unknowns takes about a minute and a gigabyte.
_MOST_UNKNOWNS = 5000
GLOSSARY = {
    "eigenvalues": "The error is the largest over the modes, relative to each eigenvalue or to the"
    " first that is not zero, and relative L2 is its root mean square. The eigenspace error is the"
    " sine of the largest angle to a true eigenspace; in a suite with groups, the error is at least"
    " its square. A wrong-signed eigenvalue is a growing mode; a plain count is complete. Otherwise"
    " it is from a search that can miss a mode which oscillates much faster than it grows, or from"
    " the lowest eigenvalues alone."
}


class SpectralResult(Result):
    """A result whose values and reference are the lowest m eigenvalues, each of weight 1 / m."""

    is_nodal = False

    @staticmethod
    def _as_reference(run: MethodRun, n: int) -> Reference:
        return Reference(run.details["spectrum"].eigenvalues)

    @property
    def _spectrum(self) -> Spectrum:
        return self._run.details["spectrum"]

    @property
    def _count(self) -> int:
        return self._run.details["count"]

    @cached_property
    def values(self) -> np.ndarray:
        return read_only(self._spectrum.eigenvalues[: self._count].real)

    @cached_property
    def reference(self) -> np.ndarray | None:
        exact = self._reference.values
        return None if exact is None else read_only(exact[: self._count].real)

    @cached_property
    def weights(self) -> np.ndarray:
        return np.full(self._count, 1 / self._count)

    @property
    def details(self) -> Mapping[str, Any]:
        modes = read_only(self._run.values[: self._sample.n])
        return {"modes": modes, "eigenvalues": read_only(self._spectrum.eigenvalues[: self._count])}

    @cached_property
    def _errors(self) -> np.ndarray | None:
        """Each eigenvalue's relative error, of which an imaginary part is part."""
        from pdebench.kinds.eigen.scoring import eigenvalue_errors

        exact = self._reference.values
        return None if exact is None else eigenvalue_errors(self.details["eigenvalues"], exact)

    @cached_property
    def _description(self) -> dict[str, Any]:
        from pdebench.kinds.eigen.scoring import describe_spectrum

        return describe_spectrum(self._spectrum, self._count, self._sample.dim)

    def _find_whole_spectrum(self) -> np.ndarray | None:
        """Return every eigenvalue, which the record then keeps; None if there is no matrix."""
        from pdebench.kinds.eigen.scoring import describe_spectrum

        if (stiffness := self._spectrum.pencil[0]) is None:
            return None
        if stiffness.shape[0] > _MOST_UNKNOWNS:
            raise Unsupported(f"the whole spectrum is found for at most {_MOST_UNKNOWNS} unknowns")
        whole = self._spectrum.whole()
        self._remarks |= describe_spectrum(self._spectrum, self._count, self._sample.dim, whole)
        return whole

    def _entries(self) -> dict[str, Any]:
        if self._grouped_suite and not self._spectrum.modes.size:
            raise Unsupported(
                f"its answer has no modes, and {self._grouped_suite} scores the eigenspaces too: "
                "give u a column for each eigenvalue"
            )
        if self._errors is None:
            return self._description
        each = [float(f"{error:.4g}") for error in self._errors]
        return self._description | {"eigenvalue_errors": each}

    def _nodal_error(self) -> np.ndarray | None:
        """Return the exact modes' residual after a least-squares fit by the computed ones."""
        from pdebench.kinds.eigen.scoring import as_columns

        found, true = self._spectrum.modes[: self._sample.n], self._reference.fields
        if true is None or not found.size:
            return None
        true, found = as_columns(true[..., : self._count]), as_columns(found)
        return (true - found @ np.linalg.lstsq(found, true)[0]) / np.abs(true).max(axis=0)


def _largest(result: SpectralResult) -> float | None:
    return None if result._errors is None else result._errors.max()


def _root_mean_square(result: SpectralResult) -> float | None:
    return None if result._errors is None else np.sqrt(np.mean(result._errors**2))


def _scale(result: SpectralResult) -> float | None:
    return None if result._errors is None else 1.0


def _eigenspace_error(result: SpectralResult) -> float | None:
    from pdebench.kinds.eigen.scoring import eigenspace_error

    exact, modes = result._reference.values, result._reference.fields
    if exact is None or modes is None or not result._spectrum.modes.size:
        return None
    spares = not result._grouped_suite
    return eigenspace_error(result._sample, result._spectrum, result._count, exact, modes, spares)


def _imaginary_max(result: SpectralResult) -> float:
    return np.abs(result.details["eigenvalues"].imag).max()


def _spectral_radius(result: SpectralResult) -> float | None:
    whole = result._find_whole_spectrum()
    return None if whole is None else np.abs(whole).max()


def _wrong_signed(result: SpectralResult) -> int:
    return result._description["wrong_signed"]


def wrong_signed_text(records: Sequence[Mapping[str, Any]]) -> str:
    """Return the most growing modes of any seed, as a bound unless every search was complete."""
    counts = [count for r in records if (count := finite_value(r, "wrong_signed")) is not None]
    if not counts:
        return ""
    searches = {
        r.get("growth_search") or ("complete" if r.get("whole_spectrum") else "lowest")
        for r in records
    }
    if searches == {"complete"}:
        return f"{max(counts):.0f}"
    if any(counts):
        return f"{max(counts):.0f} or more"
    return "0 of the lowest" if "lowest" in searches else "none found"


MEASURES = (
    StandardMeasure("error_max", _largest, "maximum error", is_error=True, has_column=False),
    StandardMeasure(
        "error_l2",
        _root_mean_square,
        "relative L2",
        is_error=True,
        is_relative=True,
        has_column=False,
    ),
    StandardMeasure("error_max_raw", _largest, "maximum error with its mean", has_column=False),
    StandardMeasure("scale", _scale, "size of the reference", has_column=False),
    StandardMeasure(
        "eigenspace_error",
        _eigenspace_error,
        "eigenspace error",
        is_error=True,
        noise=_NOISE,
        resolution=_NOISE,
    ),
    StandardMeasure("imaginary_max", _imaginary_max, "largest imaginary part", noise=_NOISE),
    StandardMeasure(
        "wrong_signed", _wrong_signed, "wrong-signed", is_error=True, text=wrong_signed_text
    ),
    StandardMeasure("spectral_radius", _spectral_radius, "spectral radius", costly=True),
)
