"""`kind: erp`: read the averages, find the windows, and write the files."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import eegclust
from eegclust.engine.job import Cell, Failure, Job, Outcome
from eegclust.erp.analysis import Analysis, analyse, check_analysis, check_ensemble
from eegclust.erp.ensemble import MAP_DISTANCE, VERSION, Labelings, SubjectTask, cluster_subject
from eegclust.erp.load import load_erps
from eegclust.erp.page import erp_page
from eegclust.erp.settings import ErpSettings
from eegclust.report.page import Page
from eegclust.support.errors import MissingDataError
from eegclust.support.hashing import fingerprint

BYTES_PER_PAIR = 16
"""A subject's peak memory over its number of maps squared; twice that with `diffusion`."""


def run_erp(settings: ErpSettings, job: Job) -> Outcome:
    with job.source.at("ensemble"):
        check_ensemble(settings)
    try:
        erps = load_erps(
            settings.dataset, settings.conditions, settings.components, simulated=job.simulated
        )
    except MissingDataError as error:
        if not settings.dataset.optional:
            raise
        return Outcome(Page("ERP time windows", [f"{settings.dataset.name}: not run. {error}"]))
    with job.source.at("components"):
        check_analysis(erps, settings)
    try:
        analysis = analyse(erps, settings, settings.seed, partial(cluster_in_cells, job))
    except CellsFailed as failed:
        return failed.outcome
    for name, table in result_tables(analysis).items():
        job.write_csv(f"{name}.csv", table)
    record = {
        "datasets": {settings.dataset.name: asdict(erps.provenance)},
        "chosen": {"n_clusters": analysis.n_clusters, "ensemble": analysis.ensemble},
        "notes": analysis.notes,
    }
    return Outcome(erp_page(analysis), record)


def result_tables(analysis: Analysis) -> dict[str, pd.DataFrame]:
    """The files of a result folder, all in long form."""
    erps = analysis.erps
    labels = [
        (group, condition, time, cluster)
        for group, by_condition in analysis.labels.items()
        for condition, clusters in zip(erps.conditions, by_condition, strict=True)
        for time, cluster in zip(erps.times, clusters, strict=True)
    ]
    maps = [
        (*cell, channel, value, erps.unit)
        for cell, values in analysis.mean_maps().items()
        for channel, value in zip(erps.ch_names, values, strict=True)
    ]
    tables = {
        "windows": analysis.windows,
        "windows_by_k": analysis.windows_by_k,
        "subject_windows": analysis.subject_windows,
        "amplitudes": analysis.amplitudes,
        "statistics": analysis.statistics,
        "segmentation": pd.DataFrame(labels, columns=["group", "condition", "time_ms", "cluster"]),
        "maps": pd.DataFrame(
            maps, columns=["group", "condition", "component", "channel", "amplitude", "unit"]
        ),
    }
    return {
        name: table.assign(method=analysis.method)[["method", *table.columns]]
        for name, table in tables.items()
    }


class CellsFailed(Exception):
    """Ends a run whose consensus would lack a subject. The finished cells stay stored."""

    def __init__(self, causes: list[str]) -> None:
        answer = ["A consensus needs every subject, so there are no windows.", *causes]
        self.outcome = Outcome(Page("ERP time windows", answer), failures=causes)


def results_of(job: Job, cells: Sequence[Cell], description: str) -> list[dict[str, Any]]:
    results = job.run_cells(cells, description)
    pairs = zip(cells, results, strict=True)
    if causes := [f"{cell.name}: {out.cause}" for cell, out in pairs if isinstance(out, Failure)]:
        raise CellsFailed(causes)
    return [result for result in results if isinstance(result, dict)]


def task_cell(job: Job, task: SubjectTask, function: Any) -> Cell:
    """The cell that calls `function(task, distances)`."""
    n_pairs = len(task.maps) ** 2
    return Cell(
        name=f"subject {task.name}",
        key=fingerprint(
            eegclust.__version__,
            VERSION,
            function.__name__,
            task.maps,
            task.ensemble,
            task.ks,
            task.seed,
        ),
        function=function,
        arguments=partial(_arguments, job, task),
        memory=n_pairs * BYTES_PER_PAIR * (2 if "diffusion" in task.ensemble else 1),
        sent_bytes=4 * n_pairs + task.maps.nbytes,
    )


def cluster_in_cells(job: Job, tasks: Sequence[SubjectTask]) -> list[Labelings]:
    cells = [task_cell(job, task, subject_labels) for task in tasks]
    results = results_of(job, cells, "Clustering subjects")
    return [
        {name: dict(zip(task.ks, rows, strict=True)) for name, rows in result["labels"].items()}
        for task, result in zip(tasks, results, strict=True)
    ]


def subject_labels(task: SubjectTask, distances: np.ndarray) -> dict[str, Any]:
    found = cluster_subject(task, distances)
    return {"labels": {name: np.array(list(by_k.values())) for name, by_k in found.items()}}


def _arguments(job: Job, task: SubjectTask) -> tuple[SubjectTask, np.ndarray]:
    return task, job.cache.matrix(task.compared, MAP_DISTANCE)
