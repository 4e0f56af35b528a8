"""Outlying trials. Every limit is a ratio to the other trials, never a voltage."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

OUTLYING = 3.0
"""An outlier swings, or lies from its neighbours, this many times as far as the bulk does."""
FLAT = 0.05
"""A channel is flat where it swings less than this share of what it does in quiet trials."""
BULK = 0.85
"""The quantile that bounds the bulk. More than the rest are a population, not outliers."""
TINY_SHARE = 0.02


@dataclass(frozen=True)
class SwingLimits:
    """The least and the greatest peak-to-peak amplitude that each channel may have."""

    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(cls, swing: np.ndarray, wanted: bool) -> "SwingLimits":
        """`swing` has the shape (n_trials, n_channels)."""
        if not wanted:
            return cls(np.zeros(swing.shape[1]), np.full(swing.shape[1], np.inf))
        quiet = np.quantile(swing, 1 - BULK, axis=0, method="higher")
        lively = np.quantile(swing, BULK, axis=0, method="lower")
        return cls(FLAT * quiet, np.where(lively > 0, OUTLYING * lively, np.inf))

    def breaches(self, swing: np.ndarray, ch_names: tuple[str, ...]) -> np.ndarray:
        """Why each trial is an outlier, or ""."""
        reasons = np.full(len(swing), "", dtype=object)
        for what, beyond in (("flat", swing < self.low), ("large swing", swing > self.high)):
            for row in np.flatnonzero(beyond.any(axis=1)):
                reasons[row] = f"{what} in {ch_names[beyond[row].argmax()]}"
        return reasons


def smallest_cluster(n_trials: int) -> int:
    return max(1, min(3, n_trials // 10), round(TINY_SHARE * n_trials))


def isolation(points: np.ndarray) -> tuple[np.ndarray, float]:
    """How far each point must reach to fill the smallest cluster, and the reach that is too far."""
    reach = KDTree(points).query(points, [max(2, smallest_cluster(len(points)))])[0][:, 0]
    # Among near copies, or along a line, the bulk has hardly any reach; the spread stands in.
    spread = np.sqrt(points.var(axis=0).sum())
    return reach, OUTLYING * max(float(np.quantile(reach, BULK)), spread / 4)
