"""Whether a cut comes back when half of the data is left out (Hennig 2007)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from eegclust.features.align import group_codes
from eegclust.metrics.agreement import ari, contingency

N_RESAMPLES = 20
N_BLOCKS = 30
MIN_SUBJECTS = 3
STABLE = 0.75


def in_sequence(metadata: pd.DataFrame) -> bool:
    """Whether a trial may resemble the next. It cannot where each comes in a file of its own."""
    return "file" not in metadata or bool(metadata["file"].duplicated().any())


def resampling_units(metadata: pd.DataFrame, ordered: bool) -> tuple[str, np.ndarray]:
    """What is left out together, and each trial's unit."""
    subjects, rows = group_codes(metadata, "subject"), np.arange(len(metadata))
    if subjects is not None and subjects.max() + 1 >= MIN_SUBJECTS:
        return "subjects", subjects
    if ordered and in_sequence(metadata) and len(rows) > N_BLOCKS:
        return "blocks of consecutive trials", rows * N_BLOCKS // len(rows)
    return "trials", rows


def halves(units: np.ndarray, seed: int) -> list[np.ndarray]:
    """A mask for each resample, which keeps half of the units."""
    rng, count = np.random.default_rng(seed), units.max() + 1
    return [rng.permutation(count)[units] < (count + 1) // 2 for _ in range(N_RESAMPLES)]


@dataclass(frozen=True)
class Stability:
    """Means over the resamples. A resample that the method could not cluster counts as 0.

    Attributes
    ----------
    overall : the adjusted Rand index between the cut and the refit.
    clusters : each cluster's Jaccard index with its match in the refit; NaN if never drawn.
    trials : how often each trial stayed with its cluster.
    """

    overall: float
    clusters: dict[int, float]
    trials: np.ndarray


def stability_of(labels: np.ndarray, refits: Sequence[tuple[np.ndarray, np.ndarray]]) -> Stability:
    """Compare `labels` with refits, each given as its rows and their labels (-1 if it failed)."""
    scores, stayed, drawn = [], np.zeros(len(labels)), np.zeros(len(labels))
    jaccards: dict[int, list[float]] = {int(cluster): [] for cluster in np.unique(labels)}
    for rows, again in (refit for refit in refits if len(refit[0])):
        ours, theirs = np.unique(labels[rows]), np.unique(again)
        table = contingency(labels[rows], again)
        scores.append(ari(table) if theirs.max() >= 0 else 0.0)
        overlap = table / (table.sum(axis=1, keepdims=True) + table.sum(axis=0) - table)
        overlap *= theirs >= 0
        for cluster, best in zip(ours, overlap.max(axis=1), strict=True):
            jaccards[cluster].append(best)
        drawn[rows] += 1
        for i, j in zip(*linear_sum_assignment(overlap, maximize=True), strict=True):
            stayed[rows] += (labels[rows] == ours[i]) & (again == theirs[j]) & (again >= 0)
    return Stability(
        max(0.0, float(np.mean(scores))) if scores else 0.0,
        {c: float(np.mean(values)) if values else np.nan for c, values in jaccards.items()},
        np.divide(stayed, drawn, out=np.ones_like(stayed), where=drawn > 0),
    )
