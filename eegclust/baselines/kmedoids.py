"""Partitioning around medoids."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from eegclust.baselines.exemplars import ExemplarClusterer
from eegclust.cluster.base import Workspace
from eegclust.cluster.blocks import row_blocks

_LEAST_GAIN = 1e-7
"""A swap must lower the sum of distances by this share, which is more than rounding."""


def greedy_medoids(D: np.ndarray, count: int) -> np.ndarray:
    """Add, one at a time, the trial that lowers the sum of distances most."""
    medoids: list[int] = []
    gaps = np.full(len(D), np.inf, dtype=D.dtype)
    for _ in range(count):
        totals = np.concatenate(
            [np.minimum(block, gaps).sum(axis=1, dtype=float) for _, block in row_blocks(D)]
        )
        totals[medoids] = np.inf
        medoids.append(int(totals.argmin()))
        gaps = np.minimum(gaps, D[medoids[-1]])
    return np.array(medoids)


def swap_totals(D: np.ndarray, medoids: np.ndarray) -> np.ndarray:
    """The sum of distances once trial i replaces medoid j, of shape (n_trials, n_medoids)."""
    gaps = np.vstack([D[medoids], np.full(len(D), np.inf, dtype=D.dtype)])
    nearest, runner_up = np.sort(gaps, axis=0)[:2]
    members = np.eye(len(medoids))[gaps.argmin(axis=0)]
    totals = np.empty(members.shape)
    for rows, block in row_blocks(D):
        kept = np.minimum(block, nearest)
        losses = (np.minimum(block, runner_up) - kept) @ members
        totals[rows] = kept.sum(axis=1, dtype=float, keepdims=True) + losses
    return totals


@dataclass(eq=False, repr=False)
class KMedoids(ExemplarClusterer):
    """k-medoids by PAM (Kaufman and Rousseeuw, 1990): a greedy start, then the best swaps.

    Parameters
    ----------
    n_clusters : int
    max_iter : int
        The most swaps.
    metric, metric_params
        A metric's name or "precomputed", and its parameters.

    Attributes
    ----------
    exemplars_ : ndarray of shape (n_clusters,)
        The row of each cluster's medoid.
    """

    n_clusters: int = 2
    _: KW_ONLY
    max_iter: int = 300
    metric: str = "euclidean"
    metric_params: Mapping[str, Any] | None = None

    _sweep_values: ClassVar = {"n_clusters": (2, 3, 4, 5, 6, 8, 10)}

    def _find_exemplars(self, D: np.ndarray, work: Workspace) -> np.ndarray:
        medoids = greedy_medoids(D, self.n_clusters)
        for self.n_iter_ in range(1, self.max_iter + 1):  # noqa: B020
            totals = swap_totals(D, medoids)
            trial, medoid = np.unravel_index(totals.argmin(), totals.shape)
            if totals[trial, medoid] >= totals[medoids[0], 0] * (1 - _LEAST_GAIN):
                break
            medoids[medoid] = trial
        return np.sort(medoids)

    def _memory_needed(self, n_trials: int, n_features: int) -> int:
        return 48 * n_trials * self.n_clusters + super()._memory_needed(n_trials, n_features)
