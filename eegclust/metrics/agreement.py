"""Agreement of clusters with true classes. Each metric is a function of the contingency table."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment


def contingency(truth: np.ndarray, clusters: np.ndarray) -> np.ndarray:
    """Trials per class (rows) and cluster (columns). Cluster -1 is one more cluster."""
    return contingencies(np.asarray(truth)[None], clusters)[0]


def contingencies(truths: np.ndarray, clusters: np.ndarray) -> np.ndarray:
    """One table for each row of `truths`, which are permutations of one another."""
    classes = np.unique(truths[0])
    found, columns = np.unique(clusters, return_inverse=True)
    shape = len(truths), len(classes), len(found)
    rows = np.searchsorted(classes, truths) + len(classes) * np.arange(len(truths))[:, None]
    return np.bincount((rows * len(found) + columns).ravel(), minlength=np.prod(shape)).reshape(
        shape
    )


def _pairs(table: np.ndarray) -> tuple[int, int, int, int]:
    """Pairs of trials that share class and cluster, that share a class, a cluster, and all."""
    groupings = table, table.sum(axis=1), table.sum(axis=0), table.sum()
    both, same_class, same_cluster, total = (int((n * (n - 1)).sum()) // 2 for n in groupings)
    return both, same_class, same_cluster, total


def rand_index(table: np.ndarray) -> float:
    both, same_class, same_cluster, total = _pairs(table)
    return (total + 2 * both - same_class - same_cluster) / total if total else 1.0


def ari(table: np.ndarray) -> float:
    both, same_class, same_cluster, total = _pairs(table)
    expected = 2 * same_class * same_cluster
    largest = total * (same_class + same_cluster)
    return (2 * total * both - expected) / (largest - expected) if largest != expected else 1.0


def f_score(table: np.ndarray) -> float:
    both, same_class, same_cluster, _ = _pairs(table)
    return 2 * both / (same_class + same_cluster) if both else 0.0


def _matching(table: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """The share of trials in the best one-to-one matching, and its classes' and clusters' shares.

    Among equal matchings the one with the least chance agreement wins, so that the numbering of
    the clusters never matters. That agreement is below 1, so it cannot outweigh one trial.
    """
    n_trials = table.sum()
    class_shares, cluster_shares = table.sum(axis=1) / n_trials, table.sum(axis=0) / n_trials
    gain = table - np.outer(class_shares, cluster_shares) / 2
    rows, columns = linear_sum_assignment(gain, maximize=True)
    return float(table[rows, columns].sum() / n_trials), class_shares[rows], cluster_shares[columns]


def accuracy(table: np.ndarray) -> float:
    return _matching(table)[0]


def kappa(table: np.ndarray) -> float:
    observed, class_shares, cluster_shares = _matching(table)
    return _beyond_chance(observed, class_shares @ cluster_shares)


def fleiss_kappa(table: np.ndarray) -> float:
    observed, class_shares, cluster_shares = _matching(table)
    # The sum of ((class share + cluster share) / 2)² over matched and unmatched categories.
    squares = sum(((table.sum(axis=axis) / table.sum()) ** 2).sum() for axis in (0, 1))
    return _beyond_chance(observed, (squares + 2 * class_shares @ cluster_shares) / 4)


def _beyond_chance(observed: float, expected: float) -> float:
    return float((observed - expected) / (1 - expected)) if expected < 1 else 1.0


def _entropy(counts: np.ndarray) -> float:
    shares = counts[counts > 0] / counts.sum()
    return float(-shares @ np.log(shares))


def _normalised_information(table: np.ndarray, mean: Callable[[float, float], float]) -> float:
    of_classes, of_clusters = _entropy(table.sum(axis=1)), _entropy(table.sum(axis=0))
    if of_classes == 0 or of_clusters == 0:
        return float(of_classes == of_clusters)
    information = of_classes + of_clusters - _entropy(table)
    return float(np.clip(information / mean(of_classes, of_clusters), 0, 1))


def nmi(table: np.ndarray) -> float:
    return _normalised_information(table, lambda a, b: (a * b) ** 0.5)


def nmi_arithmetic(table: np.ndarray) -> float:
    return _normalised_information(table, lambda a, b: (a + b) / 2)


def purity(table: np.ndarray) -> float:
    return float(table.max(axis=0).sum() / table.sum())


LABEL_METRICS: dict[str, Callable[[np.ndarray], float]] = {
    "ari": ari,
    "rand_index": rand_index,
    "nmi": nmi,
    "nmi_arithmetic": nmi_arithmetic,
    "f_score": f_score,
    "accuracy": accuracy,
    "kappa": kappa,
    "fleiss_kappa": fleiss_kappa,
    "purity": purity,
}
