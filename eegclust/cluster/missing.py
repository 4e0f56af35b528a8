"""Euclidean costs between trials that have gaps (NaN)."""

import numpy as np

from eegclust.cluster.blocks import row_slices
from eegclust.support.errors import InputError

POWERS = {"euclidean": 1, "sqeuclidean": 2}
"""The metrics that are defined for trials with gaps."""


def find_gaps(points: np.ndarray, metric: str) -> np.ndarray:
    """Which rows have a gap."""
    missing = np.isnan(points)
    if missing.any() and metric not in POWERS:
        raise InputError(
            f"Trial {missing.any(axis=1).argmax()} holds NaN, for which the metric '{metric}' is "
            "not defined. Use 'sqeuclidean' or 'euclidean', or fill the values in."
        )
    if (empty := missing.all(axis=1)).any():
        raise InputError(f"Trial {empty.argmax()} holds nothing but NaN. Drop it.")
    return missing.any(axis=1)


def costs_with_gaps(whole: np.ndarray, points: np.ndarray, metric: str) -> np.ndarray:
    """From each row without gaps to each point, over the point's observed share, scaled up."""
    origin = whole.mean(axis=0, dtype=float)  # A large offset would cost the products their digits.
    observed = (~np.isnan(points)).astype(float)
    points = np.nan_to_num(points - origin)
    own, scale = np.square(points).sum(axis=1), points.shape[1] / observed.sum(axis=1)
    costs = np.empty((len(whole), len(points)), dtype=np.float32)
    for rows in row_slices(len(whole), len(points)):
        block = whole[rows] - origin
        squares = (np.square(block) @ observed.T - 2 * block @ points.T + own) * scale
        costs[rows] = np.maximum(squares, 0) ** (POWERS[metric] / 2)
    return costs


def fill_gaps(points: np.ndarray, donors: np.ndarray) -> np.ndarray:
    """The points, each with its gaps taken from the nearest donor."""
    nearest = costs_with_gaps(donors, points, "sqeuclidean").argmin(axis=0)
    return np.where(np.isnan(points), donors[nearest], points)
