"""Neighbour graphs, their components and their spectral embedding."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from eegclust.cluster.blocks import BLOCK_VALUES, row_blocks, row_slices
from eegclust.cluster.kmeans_start import TIE_BREAK
from eegclust.support.errors import MethodError

Graph: TypeAlias = np.ndarray | sparse.csr_array
"""Symmetric weights, none below 0."""

BLOCK_BYTES = 32 * BLOCK_VALUES
"""The working memory of a pass over a matrix."""
_DENSE_NODES_PER_VECTOR = 25
"""Up to here a full decomposition is quicker than an iterative one."""
_DENSE_NODES = 300


def nearest_neighbours(D: np.ndarray, count: int) -> np.ndarray:
    """Each trial's `count` nearest others, or all others if there are fewer, in no order."""
    count = min(count, len(D) - 1)
    neighbours = np.empty((len(D), count), dtype=np.intp)
    for rows, block in row_blocks(D):
        others = np.array(block)
        np.fill_diagonal(others[:, rows], np.inf)
        neighbours[rows] = np.argpartition(others, count - 1, axis=1)[:, :count]
    return neighbours


def links(
    targets: np.ndarray, weights: Any = 1.0, n_columns: int | None = None
) -> sparse.csr_array:
    """The matrix whose row i holds `weights[i]` in the columns `targets[i]`."""
    n_rows, count = targets.shape
    values = np.broadcast_to(weights, targets.shape).flatten()
    starts = np.arange(n_rows + 1) * count
    matrix = sparse.csr_array((values, targets.flatten(), starts), (n_rows, n_columns or n_rows))
    matrix.eliminate_zeros()
    return matrix


def neighbour_graph(D: np.ndarray, count: int) -> sparse.csr_array:
    """Weights of 1 between mutual neighbours, and 1/2 where only one lists the other."""
    directed = links(nearest_neighbours(D, count))
    return (directed + directed.T) / 2


def flood(linked: Callable[[np.ndarray], np.ndarray], core: np.ndarray) -> np.ndarray:
    """Number the groups that spread from core nodes along links; -1 is for nodes never reached.

    `linked(nodes)` gives the links of these nodes as boolean rows. Only core nodes pass a group on.
    """
    labels = np.full(len(core), -1)
    group = 0
    for start in np.flatnonzero(core):
        if labels[start] >= 0:
            continue
        labels[start], frontier = group, np.array([start])
        while len(frontier) and labels.min() < 0:
            reached = np.zeros(len(core), dtype=bool)
            for rows in row_slices(len(frontier), len(core)):
                reached |= linked(frontier[rows]).any(axis=0)
            reached &= labels < 0
            labels[reached], frontier = group, np.flatnonzero(reached & core)
        group += 1
    return labels


def components(graph: Graph) -> np.ndarray:
    """The number of each node's connected part."""
    if sparse.issparse(graph):
        return connected_components(graph, directed=False)[1]
    return flood(lambda nodes: graph[nodes] > 0, np.ones(len(graph), dtype=bool))


def graph_details(n_parts: int) -> dict[str, Any]:
    if n_parts == 1:
        return {"n_components": 1}
    note = f"The graph is disconnected: it falls into {n_parts} parts with no link between them."
    return {"n_components": n_parts, "note": note}


def spectral_embedding(
    graph: Graph, n_vectors: int, seed: int, constraints: np.ndarray | None = None
) -> tuple[np.ndarray, int]:
    """The smoothest solutions h of L h = λ D h, and the number of connected parts.

    With `constraints` C, of shape (n_nodes, n_constraints), only h with C'h = 0 are allowed.
    """
    degrees = np.asarray(graph.sum(axis=1), dtype=float)
    scale = np.divide(1, np.sqrt(degrees), out=np.zeros_like(degrees), where=degrees > 0)
    barred = np.empty((len(scale), 0))
    if constraints is not None and constraints.size:
        barred = linalg.orth(scale[:, None] * constraints)
    if len(scale) - barred.shape[1] < n_vectors:
        raise MethodError(f"The graph leaves no room for {n_vectors} clusters. Ask for fewer.")
    # Each part has the eigenvalue 0, and Lanczos would miss repeats: those of the largest parts
    # are written down instead.
    parts = components(graph)
    largest = np.argsort(-np.bincount(parts), kind="stable")[: n_vectors + barred.shape[1]]
    vectors = np.sqrt(degrees)[:, None] * (parts[:, None] == largest)
    vectors = vectors[:, vectors.any(axis=0)]
    vectors /= np.linalg.norm(vectors, axis=0)
    if barred.size and vectors.size:
        _, overlaps, mixtures = np.linalg.svd(barred.T @ vectors)
        vectors = vectors @ mixtures[np.count_nonzero(overlaps > 1e-9) :].T
    if (missing := n_vectors - vectors.shape[1]) > 0:
        found = _leading_vectors(graph, scale, np.hstack([barred, vectors]), missing, seed)
        vectors = np.hstack([vectors, found])
    return scale[:, None] * vectors[:, :n_vectors], int(parts.max()) + 1


def _leading_vectors(
    graph: Graph, scale: np.ndarray, barred: np.ndarray, count: int, seed: int
) -> np.ndarray:
    """The leading eigenvectors of the normalised graph among those orthogonal to `barred`."""
    n = len(scale)

    def apply(vectors: np.ndarray, dtype: Any = graph.dtype) -> np.ndarray:
        vectors = vectors.reshape(n, -1)
        vectors = vectors - barred @ (barred.T @ vectors)
        spread = graph @ (scale[:, None] * vectors).astype(dtype)
        # The shift lifts every allowed eigenvalue above the 0 of the barred directions.
        vectors = scale[:, None] * spread + 2 * vectors
        return vectors - barred @ (barred.T @ vectors)

    if n <= max(_DENSE_NODES, _DENSE_NODES_PER_VECTOR * count):
        # A symmetry of the graph makes eigenvalues equal, and rounding would choose among them.
        unequal = np.diag(1 + TIE_BREAK * np.random.default_rng(0).random(n))
        return np.linalg.eigh(apply(unequal, float))[1][:, : -count - 1 : -1]
    start = np.random.default_rng(seed).normal(size=n)
    operator = LinearOperator((n, n), apply, dtype=float)
    try:
        return eigsh(operator, count, which="LA", v0=start, ncv=2 * count + 40, tol=1e-7)[1][
            :, ::-1
        ]
    except ArpackError as error:
        raise MethodError(
            "The graph's eigenvectors did not converge. Raise n_neighbors or sigma."
        ) from error


def embedding_memory(n_nodes: int, n_vectors: int) -> int:
    dense = min(n_nodes, max(_DENSE_NODES, _DENSE_NODES_PER_VECTOR * n_vectors))
    return 64 * dense**2 + 64 * n_nodes * (n_vectors + 20)
