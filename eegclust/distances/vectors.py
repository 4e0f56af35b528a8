"""Distances between trials as vectors, with channels end to end: by their gap or their angle."""

from typing import Literal

import numpy as np
from pydantic import Field, ValidationInfo, field_validator
from scipy import fft
from scipy.spatial.distance import cdist

from eegclust.distances.kernel import Kernel, refuse_flat, unit_rows
from eegclust.support.arrays import flat

CANCELLATION = 1e-6
"""Below this share of the squared norms, a difference of products has too few digits left."""


def squared_distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Squared Euclidean distances by one matrix product, and directly where that would cancel."""
    near_a, near_b = a - a[0], b - a[0]  # A common offset would use up the digits.
    norms_a, norms_b = np.vecdot(near_a, near_a), np.vecdot(near_b, near_b)
    squares = (-2 * near_a) @ near_b.T
    squares += norms_a[:, None]
    squares += norms_b
    close = squares < 2 * CANCELLATION * norms_a[:, None]
    for row in np.flatnonzero(close.any(axis=1)):
        gaps = b[close[row]] - a[row]
        squares[row, close[row]] = np.vecdot(gaps, gaps)
    return squares


class SquaredEuclidean(Kernel):
    """The sum of squared differences."""

    def pair_cost(self, n_channels: int, n_times: int) -> float:
        return n_channels * n_times / 10

    def block(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return squared_distances(a, b)


class Euclidean(SquaredEuclidean):
    """The root of the sum of squared differences."""

    def block(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.sqrt(squared_distances(a, b))


class CityBlock(Kernel):
    """The sum of absolute differences."""

    def block(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return cdist(a, b, "cityblock")


class Minkowski(Kernel):
    """The p-th root of the sum of absolute differences to the power p."""

    p: float = Field(2.0, ge=1)

    def pair_cost(self, n_channels: int, n_times: int) -> float:
        return 20 * n_channels * n_times

    def block(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        if self.p == 2:
            return np.sqrt(squared_distances(a, b))
        return np.array([self._norms(np.abs(b - row)) for row in a])

    def _norms(self, gaps: np.ndarray) -> np.ndarray:
        # Taking out the largest gap keeps high powers of volts or tesla from vanishing.
        largest = gaps.max(axis=1)
        gaps /= np.where(largest > 0, largest, 1)[:, None]
        return largest * (gaps**self.p).sum(axis=1) ** (1 / self.p)


class Cosine(SquaredEuclidean):
    """One minus the cosine of the angle between two trials, in [0, 2]."""

    def check(self, X: np.ndarray) -> None:
        refuse_flat(~flat(X).any(axis=1), "all zeros")

    def prepare(self, X: np.ndarray) -> np.ndarray:
        return unit_rows(self._vectors(flat(X)))

    def block(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        # For unit vectors this equals 1 - a·b, and it keeps its digits at small angles.
        return squared_distances(a, b) / 2

    def _vectors(self, rows: np.ndarray) -> np.ndarray:
        return rows


class Correlation(Cosine):
    """One minus Pearson's correlation, in [0, 2]."""

    def check(self, X: np.ndarray) -> None:
        refuse_flat(np.ptp(flat(X), axis=1) == 0, "constant")

    def _vectors(self, rows: np.ndarray) -> np.ndarray:
        return rows - rows.mean(axis=1, keepdims=True)


class Spearman(Correlation):
    """One minus the correlation of ranks, in [0, 2]. Ties share their mean rank."""

    def _vectors(self, rows: np.ndarray) -> np.ndarray:
        from scipy.stats import rankdata

        return super()._vectors(rankdata(rows, axis=1))


class SpectralEnergy(Cosine):
    """ShVEEGc's displacement term 1 - A(x, y) / sqrt(A(x, x) A(y, y)), in [0, 1].

    A is the squared cross-correlation summed over all lags. By Parseval's theorem that is the
    inner product of the zero-padded power spectra.
    """

    def _vectors(self, rows: np.ndarray) -> np.ndarray:
        n_fft = 2 * fft.next_fast_len(rows.shape[1], real=True)
        power = np.abs(fft.rfft(unit_rows(rows), n_fft)) ** 2
        power[:, 1:-1] *= np.sqrt(2)  # These bins stand for their mirror images too.
        return power


class ImprovedCosine(Cosine):
    """ShVEEGc's distance alpha (1 - cos) / 2 + (1 - alpha) Disp, in [0, 1].

    The printed Disp is zero for z-normalised trials. "energy" is our repair, `SpectralEnergy`.
    """

    alpha: float = Field(0.5, ge=0, le=1)
    disp: Literal["energy", "printed"] = "energy"

    @field_validator("disp")
    @classmethod
    def _leaves_a_term(cls, disp: str, info: ValidationInfo) -> str:
        if disp == "printed" and info.data.get("alpha") == 0:
            raise ValueError("with alpha=0 every distance would be zero")
        return disp

    def prepare(self, X: np.ndarray) -> np.ndarray:
        # Squared distances add up over the parts of a vector.
        parts = [np.sqrt(self.alpha / 2) * super().prepare(X)]
        if self.disp == "energy":
            parts.append(np.sqrt(1 - self.alpha) * SpectralEnergy().prepare(X))
        return np.hstack(parts)
