"""k-means on the features that an unsupervised selector ranks first: the selectors' common part."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import linalg, sparse
from sklearn.neighbors import NearestNeighbors

from eegclust.baselines.graphs import BLOCK_BYTES, embedding_memory, links
from eegclust.cluster.base import Clusterer, Point, Workspace
from eegclust.cluster.blocks import row_slices
from eegclust.cluster.inputs import varies
from eegclust.cluster.kmeans_start import compact, fit_kmeans, standardise, untied
from eegclust.cluster.params import POSITIVE, number
from eegclust.support.arrays import flat


def ridge_solver(A: np.ndarray, slack: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """The function R -> (A'A + diag(1 / slack))⁻¹ R, factorised in the smaller space."""
    root = np.sqrt(slack)[:, None]
    B = A * root.T
    if B.shape[1] <= len(B):
        factor = linalg.cho_factor(B.T @ B + np.eye(B.shape[1]))
        return lambda R: root * linalg.cho_solve(factor, root * R)
    factor = linalg.cho_factor(B @ B.T + np.eye(len(B)))
    return lambda R: root * (root * R - B.T @ linalg.cho_solve(factor, B @ (root * R)))


@dataclass(frozen=True)
class Neighbourhoods:
    """Trials with their nearest others, in a unit that makes the mean squared gap to these 1."""

    points: np.ndarray
    """(n_trials, at most n_trials), with the trials' distances."""
    members: np.ndarray
    """(n_trials, 1 + n_neighbors): each trial, then its neighbours."""
    grams: np.ndarray
    """The inner products within each neighbourhood, about the trial itself."""

    @classmethod
    def of(cls, X: np.ndarray, n_neighbors: int) -> "Neighbourhoods":
        points = compact(X)
        search = NearestNeighbors(n_neighbors=min(n_neighbors + 1, len(X))).fit(points)
        members = np.vstack(
            [search.kneighbors(points[rows])[1] for rows in row_slices(len(X), len(X))]
        )
        for trial in np.flatnonzero(members[:, 0] != np.arange(len(X))):  # It has a twin.
            members[trial] = [trial, *members[trial][members[trial] != trial]][: members.shape[1]]
        offsets = points[members] - points[:, None]
        grams = offsets @ offsets.swapaxes(1, 2)
        unit = grams.diagonal(axis1=1, axis2=2)[:, 1:].mean() or 1
        return cls(points, members, grams / unit)

    def kernels(self) -> np.ndarray:
        """exp(-d² / 2) between the members of each neighbourhood."""
        squares = self.grams.diagonal(axis1=1, axis2=2)
        return np.exp(self.grams - (squares[:, :, None] + squares[:, None, :]) / 2)

    def graph(self, weights: np.ndarray) -> sparse.csr_array:
        """The matrix that holds `weights[i]` between trial i and its neighbours."""
        return links(self.members[:, 1:], weights)


class SelectionClusterer(Clusterer):
    """Learns a row-sparse map W from features to clusters, and keeps the longest rows' features.

    Attributes
    ----------
    selected_ : ndarray
        The features that k-means was given, best first, counted with channels end to end.
    """

    n_clusters: int
    feature_share: float
    sparsity: float
    n_neighbors: int
    max_iter: int

    _ranges: ClassVar = {
        "feature_share": number(0, 1, above=True),
        "sparsity": number(1e-6),
        "alpha": POSITIVE,
        "nu": POSITIVE,
    }
    _sweep_values: ClassVar = {
        "feature_share": (0.05, 0.1, 0.2, 0.3, 0.5, 0.75, 1.0),
        "sparsity": (0.001, 0.01, 0.03, 0.1, 0.3, 1.0),
    }

    def _learn_map(self, X: np.ndarray, near: Neighbourhoods, seed: int) -> np.ndarray:
        """W, of shape (n_features, n_clusters). X is centred; its columns' mean square sum is 1."""
        raise NotImplementedError

    def _cluster(self, X: np.ndarray, y: Any, work: Workspace) -> np.ndarray:
        seed, features = self._draw_seed(), flat(X)
        # A constant feature tells no trials apart, yet it is the smoothest and would win.
        usable = np.flatnonzero(varies(features) | ~varies(features).any())
        unit = work.once(
            "unit", None, lambda: untied(standardise(features[:, usable])) / len(X) ** 0.5
        )
        near = work.once(
            "near", self.n_neighbors, lambda: Neighbourhoods.of(unit, self.n_neighbors)
        )
        settings = {**self.get_params(), "feature_share": None, "random_state": seed}
        W = work.once("map", tuple(settings.items()), lambda: self._learn_map(unit, near, seed))
        count = max(math.ceil(round(self.feature_share * len(W), 9)), self.n_clusters)
        best = np.argsort(-np.linalg.norm(W, axis=1), kind="stable")[:count]
        self.selected_, self.n_iter_ = usable[best], self.max_iter
        return fit_kmeans(compact(unit[:, best]), self.n_clusters, seed).labels_

    def _paper_grid(self) -> Sequence[Point]:
        shares = (0.3, 0.2, 0.1)
        return [{"sparsity": s, "feature_share": share} for s in (0.1, 0.01) for share in shares]

    def _memory_needed(self, n_trials: int, n_features: int) -> int:
        size, small = min(self.n_neighbors + 1, n_trials), min(n_trials, n_features)
        local = n_trials * size * (24 * small + 64 * size)
        arrays = 64 * n_trials * n_features + 48 * small**2
        return arrays + local + embedding_memory(n_trials, self.n_clusters) + BLOCK_BYTES

    def _details(self) -> dict[str, Any]:
        return {"n_selected": len(self.selected_)}
