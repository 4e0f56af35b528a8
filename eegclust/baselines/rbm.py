"""k-means on the hidden units of a restricted Boltzmann machine."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import expit
from sklearn.neural_network import BernoulliRBM

from eegclust.cluster.base import Clusterer, Point, Workspace
from eegclust.cluster.inputs import varies
from eegclust.cluster.kmeans_start import fit_kmeans, standardise
from eegclust.cluster.params import number, whole
from eegclust.support.arrays import flat

BATCH_TRIALS = 16


@dataclass(eq=False, repr=False)
class RBMFeatures(Clusterer):
    """A Bernoulli RBM (Hinton, 2002) by scikit-learn, then k-means on its hidden probabilities.

    Each feature is first brought between 0 and 1 by the logistic function of twice its z-score.

    Parameters
    ----------
    n_clusters : int
    n_hidden : int
    learning_rate : float
    max_iter : int
        Passes over the trials.
    random_state : int, RandomState or None
    """

    n_clusters: int = 2
    _: KW_ONLY
    n_hidden: int = 32
    learning_rate: float = 0.02
    max_iter: int = 20
    random_state: Any = None

    _ranges: ClassVar = {"n_hidden": whole(1), "learning_rate": number(0, 1, above=True)}
    _sweep_values: ClassVar = {
        "n_hidden": (8, 16, 32, 64, 128),
        "learning_rate": (0.002, 0.005, 0.02, 0.05, 0.2),
    }

    def _cluster(self, X: np.ndarray, y: Any, work: Workspace) -> np.ndarray:
        seed, scores = self._draw_seed(), standardise(X)
        visible = expit(2 * scores / np.where(varies(flat(X)), scores.std(axis=0), np.inf))
        # The machine takes its batches in row order, and files are often sorted by class. It also
        # weighs a short last batch against a full set of chains, which ruins the weights.
        order = np.random.default_rng(seed).permutation(len(X))
        order = np.resize(order, len(X) + -len(X) % BATCH_TRIALS)
        machine = BernoulliRBM(
            self.n_hidden,
            learning_rate=self.learning_rate,
            batch_size=BATCH_TRIALS,
            n_iter=self.max_iter,
            random_state=seed,
        ).fit(visible[order].astype(np.float32))
        self.n_iter_ = self.max_iter
        return fit_kmeans(machine.transform(visible), self.n_clusters, seed).labels_

    def _paper_grid(self) -> Sequence[Point]:
        return ({}, {"n_hidden": 8})

    def _memory_needed(self, n_trials: int, n_features: int) -> int:
        return 48 * (n_trials + BATCH_TRIALS + self.n_hidden) * (n_features + self.n_hidden)
