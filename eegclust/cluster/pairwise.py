"""The base of the methods that read a matrix of distances."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from sklearn.utils import Tags

from eegclust.cluster.base import Clusterer, Workspace
from eegclust.cluster.inputs import check_distance_matrix
from eegclust.distances.pairwise import pairwise_distances
from eegclust.distances.registry import check_distance
from eegclust.distances.spec import Distance
from eegclust.support.arrays import slices_of
from eegclust.support.errors import InputError

_MOST_VALUES = 2**23
"""The largest temporary matrix."""


class PairwiseClusterer(Clusterer):
    """A clusterer with the parameters `metric` and `metric_params`.

    With `metric="precomputed"`, `fit` takes the square matrix of distances, and `predict` the
    distances from each new trial to each fitted one.
    """

    metric: str
    metric_params: Mapping[str, Any] | None

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.positive_only = self._precomputed
        return tags

    @property
    def _precomputed(self) -> bool:
        return self.metric == "precomputed"

    def _distances(self) -> tuple[Distance, ...]:
        if self._precomputed:
            return ()
        return (Distance.of(self.metric, **(self.metric_params or {})),)

    def _check_params(self) -> None:
        super()._check_params()
        if self._precomputed and self.metric_params:
            raise InputError("metric='precomputed' takes no metric_params. Leave them out.")
        for distance in self._distances():
            check_distance(distance)

    def _check_fit_input(self, X: Any, work: Workspace) -> np.ndarray:
        X = super()._check_fit_input(X, work)
        if self._precomputed:
            work.once("valid matrix", None, lambda: check_distance_matrix(X))
        return X

    def _matrix(self, X: np.ndarray, work: Workspace, which: int = 0) -> np.ndarray:
        """The matrix of one of `_distances()`: X itself, the one handed in, or a new one."""
        distance = None if self._precomputed else self._distances()[which]

        def matrix() -> np.ndarray:
            given = X if distance is None else work.get(distance)
            D = self._measure(X, None, which) if given is None else np.asarray(given)
            copies = self._copies(X, work)
            # Copies that rounding has set apart get the first one's distances, in a new array.
            exact = all(np.array_equal(X[i], X[j]) for i, j in enumerate(copies) if i != j)
            return D if exact or D.size > _MOST_VALUES else D[np.ix_(copies, copies)]

        return work.once(("matrix", which), distance, matrix)

    def _measure(self, X: np.ndarray, Y: np.ndarray | None, which: int = 0) -> np.ndarray:
        distance = self._distances()[which]
        n_jobs = getattr(self, "n_jobs", None)
        return pairwise_distances(X, Y, distance.metric, n_jobs=n_jobs, **dict(distance.params))

    def _keep_for_predict(self, X: np.ndarray, rows: np.ndarray | slice = slice(None)) -> None:
        """Remember the fitted trials with which `predict` compares new ones."""
        self._references = np.arange(len(X))[rows] if self._precomputed else X[rows]

    def _to_references(self, X: np.ndarray, which: int = 0) -> np.ndarray:
        if self._precomputed:
            return X[:, self._references]
        return self._measure(X, self._references, which)

    def _predict_by(self, X: Any, rule: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Check the new trials, and label as many at a time as memory allows."""
        X = self._check_predict_input(X)
        parts = slices_of(len(X), len(self._references), _MOST_VALUES)
        return np.concatenate([rule(X[rows]) for rows in parts])
