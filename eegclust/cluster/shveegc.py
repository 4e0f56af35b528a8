"""ShVEEGc: clusters that grow from seeds by an improved Shapley score."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from eegclust.cluster.base import Point, Workspace
from eegclust.cluster.blocks import BLOCK_BYTES
from eegclust.cluster.growth import Blend, Clusters, grow
from eegclust.cluster.kmeans_start import coordinates, kmeans
from eegclust.cluster.pairwise import PairwiseClusterer
from eegclust.cluster.params import SHARE, TENTHS, Range, one_of, whole
from eegclust.distances.spec import Distance
from eegclust.support.errors import InputError

_IMPROVED_COSINE = "improved_cosine"
_LEAST_PROGRESS = 1e-10
"""The share by which a round must lower the spread. Less is rounding."""


@dataclass(eq=False, repr=False)
class ShVEEGc(PairwiseClusterer):
    """EEG clustering with an improved Shapley value.

    The trials nearest to the k-means centres are the seeds. The clusters then take the other
    trials one by one, the most similar first, and are seeded again from their own centres until
    they get no more compact. Normalise the trials first.

    Parameters
    ----------
    n_clusters : int, default=2
    alpha : float in [0, 1], default=0.5
        In the improved cosine distance, the weight of the cosine against the displacement term.
    beta : float in [0, 1], default=0.5
        The weight of a trial's mean similarity to a cluster against its largest one.
    disp : {"energy", "printed"}, default="energy"
        The displacement term. The printed one is 0 for z-normalised trials, which leaves the
        plain cosine; "energy" is our repair, and does not depend on a trial's latency.
    seed_size : int, default=10
        The seeds in each cluster; at most half of the trials become seeds.
    max_iter : int, default=20
        The most rounds of growth.
    metric : str, default="improved_cosine"
        Or any metric of `pairwise_distances`, or "precomputed"; these ignore `alpha` and `disp`.
    metric_params : dict, optional
        The parameters of such a metric.
    random_state : int, RandomState or None
        Seeds k-means.
    n_jobs : int, optional
        Threads for the distances.

    Attributes
    ----------
    labels_ : ndarray of shape (n_trials,)
    exemplars_ : ndarray of shape (n_clusters,)
        In each cluster, the row most similar to the other members.
    n_iter_ : int
        The rounds run.

    References
    ----------
    Li, Shen, Dai, Wu and Becker, "ShVEEGc: EEG Clustering with Improved Cosine
    Similarity-Transformed Shapley Value", IEEE TETCI 7(1), 222-236, 2023.
    """

    n_clusters: int = 2
    _: KW_ONLY
    alpha: float = 0.5
    beta: float = 0.5
    disp: str = "energy"
    seed_size: int = 10
    max_iter: int = 20
    metric: str = _IMPROVED_COSINE
    metric_params: Mapping[str, Any] | None = None
    random_state: int | np.random.RandomState | None = None
    n_jobs: int | None = None

    _ranges: ClassVar[Mapping[str, Range]] = {
        "alpha": SHARE,
        "beta": SHARE,
        "disp": one_of("energy", "printed"),
        "seed_size": whole(1),
    }
    _sweep_values: ClassVar[Mapping[str, Sequence[Any]]] = {
        "alpha": TENTHS,
        "beta": TENTHS,
        "disp": ("energy", "printed"),
        "seed_size": (1, 2, 5, 10, 20, 50),
        "max_iter": (1, 2, 3, 5, 10, 20),
        "metric": ("euclidean", "sbd", "dtw", "cosine", _IMPROVED_COSINE),
        "n_clusters": tuple(range(2, 11)),
    }

    def predict(self, X: Any) -> np.ndarray:
        """Give each trial the fitted cluster for which it has the best score."""
        return self._predict_by(X, self._cheapest_cluster)

    def _cheapest_cluster(self, X: np.ndarray) -> np.ndarray:
        distances = np.zeros((len(X), len(self.labels_)))
        for which, weight in enumerate(self._weights()):
            distances += weight * self._to_references(X, which)
        to_members = (distances[:, self.labels_ == label] for label in range(self.n_clusters_))
        costs = [
            self.beta * to.mean(axis=1) + (1 - self.beta) * to.min(axis=1) for to in to_members
        ]
        return np.argmin(costs, axis=0)

    def _cluster(self, X: np.ndarray, y: None, work: Workspace) -> np.ndarray:
        weights = self._weights()
        distances = Blend.of([self._matrix(X, work, i) for i in range(len(weights))], weights)
        seed, precomputed = self._draw_seed(), self._precomputed
        labels, offsets = work.once(
            "k-means",
            (self.n_clusters, precomputed, seed),
            lambda: kmeans(
                coordinates(X, precomputed=precomputed, seed=seed), self.n_clusters, seed
            ),
        )
        size = max(1, min(self.seed_size, len(X) // (2 * self.n_clusters)))
        seeds = [_closest(labels == label, offsets, size) for label in range(self.n_clusters)]
        best = self._grow_and_reseed(distances, seeds, size)
        self.exemplars_ = _centres(best)
        self._keep_for_predict(X)
        return best.labels

    def _grow_and_reseed(self, distances: Blend, seeds: list[np.ndarray], size: int) -> Clusters:
        best = grow(distances, seeds, self.beta)
        self.n_iter_ = 1
        while self.n_iter_ < self.max_iter:
            previous = seeds
            seeds = [
                _closest(best.labels == label, distances.row(centre), size)
                for label, centre in enumerate(_centres(best))
            ]
            if all(map(np.array_equal, seeds, previous)):
                break
            clusters = grow(distances, seeds, self.beta)
            self.n_iter_ += 1
            singletons, spread = _looseness(best)
            if _looseness(clusters) >= (singletons, spread * (1 - _LEAST_PROGRESS)):
                break
            best = clusters
        return best

    def _weights(self) -> tuple[float, ...]:
        """The weight of each of `_distances()`. Scaling a lone matrix would change nothing."""
        return (self.alpha / 2, 1 - self.alpha) if len(self._distances()) == 2 else (1.0,)

    def _distances(self) -> tuple[Distance, ...]:
        if self.metric != _IMPROVED_COSINE:
            return super()._distances()
        if self.disp == "printed":
            return (Distance("cosine"),)
        return Distance("cosine"), Distance("spectral_energy")

    def _check_params(self) -> None:
        super()._check_params()
        if self.metric == _IMPROVED_COSINE and self.metric_params:
            raise InputError("The improved cosine takes no metric_params. Set alpha and disp.")
        if self.metric == _IMPROVED_COSINE and self.disp == "printed" and self.alpha == 0:
            raise InputError(
                "ShVEEGc: with disp='printed' and alpha=0 every distance is 0. "
                "Raise alpha, or use disp='energy'."
            )

    def _paper_grid(self) -> Sequence[Point]:
        if len(self._distances()) < 2:
            return [{"beta": beta} for beta in TENTHS]
        return [{"alpha": alpha, "beta": beta} for alpha in TENTHS for beta in TENTHS]

    def _memory_needed(self, n_trials: int, n_features: int) -> int:
        return BLOCK_BYTES + n_trials * (32 * n_features + 64 * self.n_clusters)

    def _details(self) -> dict[str, Any]:
        return {"exemplars": self.exemplars_.tolist(), "n_iter": self.n_iter_}


def _closest(is_member: np.ndarray, distances: np.ndarray, size: int) -> np.ndarray:
    members = np.flatnonzero(is_member)
    return np.sort(members[np.argsort(distances[members], kind="stable")[:size]])


def _centres(clusters: Clusters) -> np.ndarray:
    is_member = clusters.labels == np.arange(len(clusters.sizes))[:, None]
    return np.where(is_member, clusters.sums, np.inf).argmin(axis=1)


def _looseness(clusters: Clusters) -> tuple[int, float]:
    """The singletons, and the sum of the other clusters' mean distances between members.

    The paper's value is k - singletons - spread / (largest distance + 1). Comparing the two
    parts in turn keeps the unit of the distances out of the result.
    """
    labels, sizes = clusters.labels, clusters.sizes
    inside = np.bincount(labels, clusters.sums[labels, np.arange(len(labels))])
    return int(np.sum(sizes == 1)), float(np.sum(inside / np.maximum(1, sizes * (sizes - 1))))
