"""The scores of the tables, as functions of two lists of labels."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from eegclust.metrics.agreement import LABEL_METRICS, contingency
from eegclust.support.errors import InputError


def _of_labels(name: str, title: str) -> Callable[[ArrayLike, ArrayLike], float]:
    def score(truth: ArrayLike, clusters: ArrayLike) -> float:
        if np.ndim(truth) != 1 or np.shape(truth) != np.shape(clusters) or not np.size(truth):
            shapes = f"{np.shape(truth)} and {np.shape(clusters)}"
            raise InputError(f"`{name}` needs a class and a cluster for each trial, not {shapes}.")
        return float(LABEL_METRICS[name](contingency(np.asarray(truth), np.asarray(clusters))))

    score.__name__ = score.__qualname__ = name
    score.__doc__ = (
        f"{title}, of two arrays of shape (n_trials,). The label -1 counts like any other."
    )
    return score


ari = _of_labels("ari", "The adjusted Rand index: 0 by chance and 1 at best")
rand_index = _of_labels("rand_index", "The share of pairs on which classes and clusters agree")
nmi = _of_labels("nmi", "The mutual information over the geometric mean of the entropies")
nmi_arithmetic = _of_labels("nmi_arithmetic", "The mutual information over the mean entropy")
f_score = _of_labels("f_score", "The harmonic mean of precision and recall over pairs")
accuracy = _of_labels("accuracy", "The share of trials in the best one-to-one matching")
kappa = _of_labels("kappa", "Cohen's kappa after the best one-to-one matching")
fleiss_kappa = _of_labels("fleiss_kappa", "Fleiss's kappa after the best one-to-one matching")
purity = _of_labels("purity", "The share of trials in their cluster's commonest class")
