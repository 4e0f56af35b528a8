"""k-means++."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from eegclust.cluster.base import Clusterer, Workspace
from eegclust.cluster.kmeans_start import fit_kmeans
from eegclust.support.arrays import flat


@dataclass(eq=False, repr=False)
class KMeans(Clusterer):
    """k-means with the seeding of Arthur and Vassilvitskii (2007), by scikit-learn.

    Parameters
    ----------
    n_clusters : int
    n_init : int
        Starts, of which the one with the least sum of squares is kept.
    max_iter : int
    random_state : int, RandomState or None

    Attributes
    ----------
    cluster_centers_ : ndarray of shape (n_clusters, n_features)
        In the unit of X, with channels end to end.
    inertia_ : float
        The sum of squared distances to the centres.
    """

    n_clusters: int = 2
    _: KW_ONLY
    n_init: int = 10
    max_iter: int = 300
    random_state: Any = None

    _sweep_values: ClassVar = {"n_init": (1, 2, 5, 10, 20)}

    def _cluster(self, X: np.ndarray, y: Any, work: Workspace) -> np.ndarray:
        self._model = fit_kmeans(
            flat(X).astype(float, copy=False),
            self.n_clusters,
            self._draw_seed(),
            n_init=self.n_init,
            max_iter=self.max_iter,
        )
        self.cluster_centers_ = self._model.cluster_centers_
        self.inertia_, self.n_iter_ = self._model.inertia_, self._model.n_iter_
        return self._model.labels_

    def predict(self, X: Any) -> np.ndarray:
        """The nearest centre to each trial."""
        points = flat(self._check_predict_input(X)).astype(float, copy=False)
        return self._model.predict(points).astype(np.intp)

    def _details(self) -> dict[str, Any]:
        return {"inertia": float(self.inertia_), "n_iter": int(self.n_iter_)}
