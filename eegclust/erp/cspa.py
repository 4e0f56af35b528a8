"""CSPA (Strehl and Ghosh 2002): one labeling from many, by how often they put two maps together.

Labelings are the rows of an integer array. -1 marks a map that a labeling leaves out.
"""

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.linalg import qr
from scipy.spatial.distance import pdist

TIE_BREAK = 1e-9
"""Shares tie all the time, and on tied distances SciPy's average linkage can return no tree."""
CONNECTION = 1e-3
"""Added to every share, so that the graph is connected."""
NULL_EIGENVALUE = 1e-10


def by_linkage(labelings: np.ndarray, k: int) -> np.ndarray:
    """Average linkage on the share of labelings that part two maps."""
    kept = labelings.max(axis=0) >= 0
    labelings = labelings[:, kept]
    patterns, inverse = np.unique(labelings, axis=1, return_inverse=True)
    if patterns.shape[1] <= k:
        labels = inverse.ravel()
    else:
        parted = pdist(np.ascontiguousarray(labelings.T, dtype=float), "hamming")
        parted += TIE_BREAK * np.random.default_rng(0).random(len(parted))
        labels = fcluster(linkage(parted, "average"), k, "maxclust")
    return _spread_over(kept, labels)


def by_spectrum(labelings: np.ndarray, k: int) -> np.ndarray:
    """Normalised spectral clustering of the shares, labelled as by Damle et al. (2019).

    The shares are F F' for a column of F per cluster of each labeling, so their eigenvectors come
    from the small matrix F' F. That is what makes a bootstrap over subjects cheap.
    """
    kept = labelings.max(axis=0) >= 0
    labelings = labelings[:, kept]
    distinct, counts = np.unique(labelings, axis=0, return_counts=True)
    columns = [
        np.sqrt(count / len(labelings)) * (labels[:, None] == np.arange(labels.max() + 1))
        for labels, count in zip(distinct, counts, strict=True)
    ]
    factor = np.column_stack([*columns, np.full(labelings.shape[1], np.sqrt(CONNECTION))])
    # Between maps of equal weight, rounding would choose the eigenvectors and the pivots.
    factor *= 1 + 1e-6 * np.random.default_rng(0).random((len(factor), 1))
    degrees = factor @ factor.sum(axis=0)
    scaled = factor / np.sqrt(degrees)[:, None]
    values, vectors = np.linalg.eigh(scaled.T @ scaled)
    top = np.flatnonzero(values > NULL_EIGENVALUE)[-k:]
    embedding = factor / degrees[:, None] @ (vectors[:, top] / np.sqrt(values[top]))
    pivots = qr(embedding.T, mode="r", pivoting=True)[1][: len(top)]
    left, _, right = np.linalg.svd(embedding[pivots].T)
    return _spread_over(kept, np.abs(embedding @ left @ right).argmax(axis=1))


def _spread_over(kept: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The labels of the kept maps, numbered in order of first appearance, and -1 for the rest."""
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    numbered = np.full(len(kept), -1)
    numbered[kept] = np.argsort(np.argsort(first))[inverse]
    return numbered


PARTITIONERS = {"spectral": by_spectrum, "linkage": by_linkage}
