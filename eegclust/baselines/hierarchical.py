"""Agglomerative clustering."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from eegclust.cluster.base import Point, Workspace
from eegclust.cluster.pairwise import PairwiseClusterer
from eegclust.cluster.params import one_of

LINKAGES = ("ward", "average", "complete", "single")


def cut(merges: np.ndarray, n_clusters: int) -> np.ndarray:
    """Undo the last merges. Unlike a cut by height, this gives `n_clusters` despite ties."""
    n = len(merges) + 1
    roots = np.arange(2 * n - 1)
    for step in reversed(range(n - n_clusters)):
        roots[merges[step, :2].astype(int)] = roots[n + step]
    return np.unique(roots[:n], return_inverse=True)[1]


@dataclass(eq=False, repr=False)
class Hierarchical(PairwiseClusterer):
    """Agglomerative clustering, by SciPy.

    Parameters
    ----------
    n_clusters : int
    linkage : {"ward", "average", "complete", "single"}
        Ward's rule treats any distance as if it were Euclidean.
    metric, metric_params
        A metric's name or "precomputed", and its parameters.

    Attributes
    ----------
    merges_ : ndarray of shape (n_trials - 1, 4)
        The tree, as `scipy.cluster.hierarchy.dendrogram` takes it.
    """

    n_clusters: int = 2
    _: KW_ONLY
    linkage: str = "ward"
    metric: str = "euclidean"
    metric_params: Mapping[str, Any] | None = None

    _ranges: ClassVar = {"linkage": one_of(*LINKAGES)}
    _sweep_values: ClassVar = {"linkage": LINKAGES}

    def _cluster(self, X: np.ndarray, y: Any, work: Workspace) -> np.ndarray:
        self.merges_ = work.once(
            "tree",
            (self._distances(), self.linkage),
            lambda: linkage(squareform(self._matrix(X, work), checks=False), self.linkage),
        )
        return cut(self.merges_, self.n_clusters)

    def _paper_grid(self) -> Sequence[Point]:
        return [{"linkage": name} for name in LINKAGES]

    def _memory_needed(self, n_trials: int, n_features: int) -> int:
        return 14 * n_trials**2 + 256 * n_trials + 4 * n_trials * n_features
