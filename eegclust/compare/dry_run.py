"""What a comparison would compute, and what it would need."""

from collections.abc import Sequence

import pandas as pd

from eegclust.compare.data import Features
from eegclust.compare.plan import Series
from eegclust.compare.results import DatasetSummary
from eegclust.distances.spec import Distance
from eegclust.engine.executor import WORKER_BYTES, Executor
from eegclust.report.page import Page, Section, Table
from eegclust.support.text import format_size


def plan_page(
    plan: Sequence[Series],
    further_matrices: Sequence[tuple[str, Features, Distance]],
    missing: Sequence[DatasetSummary],
    executor: Executor,
) -> Page:
    cells = pd.DataFrame(
        [_cell_row(series, executor) for series in plan],
        columns=["data set", "method", "for", "points", "cells", "stored", "memory"],
    )
    needed = [(s.data.name, s.features, distance) for s in plan for distance in s.distances]
    unique = {
        (f.fingerprint, d): (name, f.values, d) for name, f, d in [*needed, *further_matrices]
    }
    matrices = pd.DataFrame(
        [
            (name, str(d), bool(executor.cache and executor.cache.contains(X, d)), 4 * len(X) ** 2)
            for name, X, d in unique.values()
        ],
        columns=["data set", "distance", "cached", "disk"],
    ).astype({"cached": bool})
    largest = max((series.memory for series in plan), default=0)
    n_stored = cells["stored"].sum()
    answer = [
        f"Cells: {cells['cells'].sum() - n_stored} to run, {n_stored} stored.",
        f"Distance matrices: {matrices['cached'].sum()} cache hits, {(~matrices['cached']).sum()} "
        f"to compute, needing {format_size(matrices['disk'][~matrices['cached']].sum())} of disk.",
        f"Memory: about {format_size(largest + WORKER_BYTES)} for the largest cell, of a budget of "
        f"{format_size(executor.workers.memory)}."
        + (" The run would be refused." if largest > executor.workers.memory else ""),
        *(f"{dataset.name} is not at hand, and would not run." for dataset in missing),
        "Nothing was computed or written.",
    ]
    matrices["disk"] = matrices["disk"].map(format_size)
    matrices["cached"] = matrices["cached"].map({True: "yes", False: "no"})
    tables = [
        Table("cells", "Cells", cells, in_terminal=True),
        Table("matrices", "Distance matrices", matrices, in_terminal=len(matrices) > 0),
    ]
    return Page("Dry run", answer, [Section("Plan", tables)])


def _cell_row(series: Series, executor: Executor) -> tuple:
    n_stored = sum(executor.stored(series.cell(i)) is not None for i in series.repeats)
    role = series.sweep or {"grid": "paper, chance"}.get(series.role, series.role)
    counts = len(series.points), len(series.repeats), n_stored
    return series.data.name, series.method.title, role, *counts, format_size(series.memory)
