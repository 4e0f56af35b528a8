"""The test against one population: the whole search, repeated on surrogates that have no gap."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from eegclust.discovery.density import MIN_EVIDENCE
from eegclust.discovery.search import search
from eegclust.engine.cells import Cell
from eegclust.engine.executor import Executor
from eegclust.support.hashing import derive_seed

VERSION = 2
"""Raised whenever the search or the surrogates change, so that stored cells are computed again."""
FLAT_KURTOSIS = 2.4
"""Halfway from a uniform (1.8) to a normal distribution (3)."""
LIKE_SPREAD = 0.7
FIRST_ROUND = 20
CLEARLY_COMMON = 5
"""If this many of the first round match the data, p is far above 0.05 and the test stops."""
_PER_TASK = 10


@dataclass(frozen=True)
class Series:
    """A view's points in their order. If they were aligned, each one's group and its size."""

    points: np.ndarray
    groups: np.ndarray | None = None
    sizes: np.ndarray | None = None

    def centred(self, values: np.ndarray) -> np.ndarray:
        """`values` as alignment leaves them: it makes mirror images of a group of two."""
        if self.groups is None or self.sizes is None:
            return values
        by_group = pd.DataFrame(values).groupby(self.groups)
        # Of a group's mean, a sample of its trials shares only this much.
        share = 1 - np.sqrt(1 - np.bincount(self.groups)[self.groups] / self.sizes)
        return values - share[:, None] * by_group.transform("mean").to_numpy()


def surrogate(view: Series, rng: np.random.Generator, ordered: bool) -> np.ndarray:
    """One population with the spread and the autocorrelation of the view, of shape (n, d).

    Every component gets the same random phases (Prichard and Theiler 1994). That rotates the
    trials, so it leaves the principal axes as they are and they need not be found again.
    """
    points = view.points
    n, spread = len(points), points.std(axis=0)
    scores = (points - points.mean(axis=0)) / spread
    series = scores if ordered else rng.permutation(scores)
    # Mirrored, since a drift that does not return would pass for a jump at the ends.
    spectrum = np.fft.rfft(np.concatenate([series, series[::-1]]), axis=0)
    phases = np.exp(2j * np.pi * rng.random((len(spectrum), 1)))
    normal = _standardised(view.centred(np.fft.irfft(spectrum * phases, axis=0)[:n]))
    # Flat populations show more gaps by chance than normal ones do, and rings still more.
    kurtosis = np.mean(scores**4, axis=0)
    values = np.where(kurtosis < FLAT_KURTOSIS, ndtr(normal), normal)
    if ring := _ring(kurtosis, spread):
        radii = np.hypot(*normal[:, ring].T)
        wanted = np.sort(np.hypot(*scores[:, ring].T))[radii.argsort().argsort()]
        values[:, ring] = normal[:, ring] * (wanted / np.where(radii > 0, radii, np.inf))[:, None]
    return _standardised(values) * spread


def _ring(kurtosis: np.ndarray, spread: np.ndarray) -> slice | None:
    """The first two flat components of like spread, which a rhythm at a random phase makes."""
    for first in range(len(spread) - 1):
        pair = slice(first, first + 2)
        if (
            kurtosis[pair].mean() < FLAT_KURTOSIS
            and spread[first + 1] > LIKE_SPREAD * spread[first]
        ):
            return pair
    return None


def _standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean(axis=0)) / values.std(axis=0)


def surrogate_evidence(
    views: Sequence[Series], ordered: bool, max_clusters: int, seeds: Sequence[int]
) -> dict[str, Any]:
    """The best evidence that the search finds in each seed's surrogates."""
    best = []
    for seed in seeds:
        fakes = [surrogate(view, np.random.default_rng(seed), ordered) for view in views]
        best.append(max(cut.evidence for cut in search(fakes, max_clusters, seed)))
    return {"evidence": np.array(best)}


def against_one_population(
    evidence: float,
    views: Sequence[Series],
    ordered: bool,
    max_clusters: int,
    n_surrogates: int,
    seed: int,
    executor: Executor,
) -> tuple[float, np.ndarray]:
    """The p-value of `evidence`, and the surrogates' evidence. With no gap, p is 1."""
    null = np.zeros(0)
    if evidence <= MIN_EVIDENCE:
        return 1.0, null
    seeds = [derive_seed(seed, "surrogate", number) for number in range(n_surrogates)]
    for batch in (seeds[:FIRST_ROUND], seeds[FIRST_ROUND:]):
        tasks = [
            (list(views), ordered, max_clusters, batch[start : start + _PER_TASK])
            for start in range(0, len(batch), _PER_TASK)
        ]
        cells = [Cell("the surrogates", surrogate_evidence, task, VERSION) for task in tasks]
        results = executor.results(cells, "Testing against one population")
        null = np.concatenate([null, *(result["evidence"] for result in results)])
        if np.sum(null >= evidence) >= CLEARLY_COMMON:
            break
    return float((1 + np.sum(null >= evidence)) / (1 + len(null))), null
