"""What the four trial-clustering papers show beside their tables and sweeps."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import correlate

from eegclust.cluster.blocks import row_blocks
from eegclust.cluster.cogeegc import CoGEEGc
from eegclust.compare.comparison import Comparison
from eegclust.compare.results import Results
from eegclust.compare.scoring import QUALITY_DISTANCE
from eegclust.engine.cells import Matrix
from eegclust.metrics.agreement import ari, contingency
from eegclust.papers import figures
from eegclust.report.page import Block, Table

_N_ORDERS = 10
_N_BINS = 200


def further_blocks(comparison: Comparison, results: Results) -> Iterator[Block]:
    features = {name: data.features().values for name, data in comparison.data.items()}
    matrices = {
        name: comparison.job.executor.matrix(Matrix(X, QUALITY_DISTANCE))
        for name, X in features.items()
    }
    first = next(iter(features))
    x, y = (trial.ravel() for trial in features[first][:2])
    yield figures.lags(lag_curves(x, y), len(x), first)
    yield figures.similarities({name: _histogram(D) for name, D in matrices.items()})
    frame = pd.DataFrame(
        try_properties(matrices[first]), columns=["property", "claimed", "measured"]
    )
    caption = "An example can refute a property, but cannot prove one."
    yield Table("properties", f"Four properties, tried on {first}", frame, caption)


def lag_curves(x: np.ndarray, y: np.ndarray) -> pd.DataFrame:
    """The two terms of the distance and their even blend, at each lag that has a trend."""
    dx, dy = np.diff(x), np.diff(y)
    window = np.ones(len(dx))
    ncc = correlate(x, y)[1:-1] / (np.linalg.norm(x) * np.linalg.norm(y))
    norms = np.sqrt(np.correlate(dx**2, window, "full") * np.correlate(window, dy**2, "full"))
    trend = np.divide(
        np.correlate(dx, dy, "full"), norms, out=np.zeros(len(norms)), where=norms > 0
    )
    lags = np.arange(1 - len(dx), len(dx))
    return pd.DataFrame({"NCC": ncc, "LoT": trend, "blend": (ncc + trend) / 2}, index=lags)


def _histogram(D: np.ndarray) -> np.ndarray:
    scale = D.max() + 1
    counts = sum(np.histogram(1 - block / scale, _N_BINS, (0, 1))[0] for _, block in row_blocks(D))
    return np.asarray(counts) - len(D) * (np.arange(_N_BINS) == _N_BINS - 1)  # less the diagonal


def try_properties(D: np.ndarray) -> list[tuple[str, str, str]]:
    fitted = CoGEEGc(metric="precomputed").fit(D)

    def refit(changed: np.ndarray, delta: Any = fitted.delta_) -> np.ndarray:
        return CoGEEGc(metric="precomputed", delta=delta).fit_predict(changed)

    def agreement(labels: np.ndarray, order: Any = slice(None)) -> float:
        return ari(contingency(fitted.labels_[order], labels))

    orders = [np.random.default_rng(seed).permutation(len(D)) for seed in range(_N_ORDERS)]
    n_same = sum(agreement(refit(D[np.ix_(order, order)]), order) == 1 for order in orders)
    tightened = np.where(np.equal.outer(fitted.labels_, fitted.labels_), D / 2, D * 2)
    sizes = {len(np.unique(refit(D, f"{percent}%"))) for percent in range(1, 100)}
    return [
        (
            "order independence",
            "yes",
            f"{n_same} of {_N_ORDERS} reorderings give the same partition.",
        ),
        (
            "richness",
            "yes",
            f"99 deltas give {len(sizes)} cluster counts, from {min(sizes)} to {max(sizes)}.",
        ),
        (
            "scale invariance",
            "no",
            f"With all distances ten times as large, the ARI with the first partition is "
            f"{agreement(refit(10 * D)):.2f}.",
        ),
        (
            "consistency",
            "no",
            f"With distances halved within clusters and doubled between them, that ARI is "
            f"{agreement(refit(tightened)):.2f}.",
        ),
    ]


def shveegc_blocks(comparison: Comparison, results: Results) -> Iterator[Block]:
    rows = results.sweeps.query("sweep == 'measures' and metric == 'kappa'")
    if len(rows):
        best = rows.groupby(["dataset", "method", "repeat"], sort=False)["value"].max()
        frame = best.groupby(["dataset", "method"], sort=False).mean().unstack(sort=False)
        caption = "Kappa at the beta that the true labels pick, as a mean over the repeats."
        yield Table("tuned_measures", "ShVEEGc on each measure", frame.reset_index(), caption)


def conseegc_blocks(comparison: Comparison, results: Results) -> Iterator[Block]:
    traces = results.traces[results.traces["sweep"] == "eta"]
    if len(traces):
        yield figures.convergence(traces)


def feec_blocks(comparison: Comparison, results: Results) -> Iterator[Block]:
    if points := comparison.data.get("aggregation"):
        partitions = {"true classes": points.in_file_order(points.truth)} | {
            method: clusters
            for (dataset, method, *cell), (clusters, *_) in comparison.rows.partitions.items()
            if (dataset, *cell) == (points.name, "blind", 0)
        }
        yield figures.scatter(points.trials.data.reshape(-1, 2), partitions)
    if bonn := comparison.data.get("bonn"):
        yield figures.traces(bonn.trials)
