"""Label spreading: the baseline for a few labelled trials."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
from sklearn import semi_supervised
from sklearn.exceptions import ConvergenceWarning

from eegclust.baselines.graphs import BLOCK_BYTES, components, graph_details, neighbour_graph
from eegclust.cluster.base import Point, Workspace
from eegclust.cluster.inputs import UNLABELLED
from eegclust.cluster.pairwise import PairwiseClusterer
from eegclust.cluster.params import number
from eegclust.support.errors import InputError


@dataclass(eq=False, repr=False)
class LabelSpreading(PairwiseClusterer):
    """Known classes spread over a nearest-neighbour graph (Zhou et al., 2004), by scikit-learn.

    `fit(X, y)` takes -1 for an unlabelled trial, and `labels_` holds the classes of y. A trial
    that no label reaches keeps its -1.

    Parameters
    ----------
    n_neighbors : int
    alpha : float
        The weight of the neighbours against a trial's own label, above 0 and up to 0.99.
    max_iter : int
        Steps of spreading, and so the most links that a label crosses.
    metric, metric_params
        A metric's name or "precomputed", and its parameters.
    """

    _: KW_ONLY
    n_neighbors: int = 10
    alpha: float = 0.2
    max_iter: int = 300
    metric: str = "euclidean"
    metric_params: Mapping[str, Any] | None = None

    _needs_k = False
    _semi_supervised = True
    _ranges: ClassVar = {"alpha": number(0, 0.99, above=True)}
    _sweep_values: ClassVar = {
        "alpha": (0.05, 0.2, 0.5, 0.8, 0.99),
        "n_neighbors": (3, 5, 10, 20, 40),
    }

    def _cluster(self, X: np.ndarray, y: Any, work: Workspace) -> np.ndarray:
        if (y == UNLABELLED).all():
            raise InputError(
                "LabelSpreading has no label to spread. Label some trials: give y, or a "
                "labelled_share above 0."
            )
        graph = work.once(
            "graph",
            (self._distances(), self.n_neighbors),
            lambda: neighbour_graph(self._matrix(X, work), self.n_neighbors),
        )
        # Any tolerance would stop before the faint labels reach the far end of a chain of trials.
        model = semi_supervised.LabelSpreading(
            lambda *_: graph, alpha=self.alpha, max_iter=self.max_iter, tol=0
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            model.fit(np.zeros((len(X), 1)), y)
        self.label_distributions_, self.n_iter_ = model.label_distributions_, model.n_iter_
        self.n_components_ = int(components(graph).max()) + 1
        return np.where(model.label_distributions_.any(axis=1), model.transduction_, UNLABELLED)

    def _paper_grid(self) -> Sequence[Point]:
        return [{"n_neighbors": k, "alpha": alpha} for k in (10, 5, 20) for alpha in (0.2, 0.9)]

    def _memory_needed(self, n_trials: int, n_features: int) -> int:
        return 256 * n_trials * min(self.n_neighbors + 10, n_trials) + BLOCK_BYTES

    def _details(self) -> dict[str, Any]:
        unreached = int((self.labels_ == UNLABELLED).sum())
        return {"n_unreached": unreached, **graph_details(self.n_components_)}
