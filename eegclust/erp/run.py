"""`kind: erp`: read the averages, find the windows, and write the files."""

from dataclasses import asdict

import pandas as pd

from eegclust.engine.executor import CellsFailed
from eegclust.engine.job import Job, Outcome
from eegclust.erp.analysis import Analysis, analyse, check_analysis, check_ensemble
from eegclust.erp.load import load_erps
from eegclust.erp.page import erp_page
from eegclust.erp.settings import ErpSettings
from eegclust.report.page import Page
from eegclust.support.errors import MissingDataError


def run_erp(settings: ErpSettings, job: Job) -> Outcome:
    with job.source.at("ensemble"):
        check_ensemble(settings)
    try:
        erps = load_erps(
            settings.dataset,
            settings.conditions,
            settings.components,
            job.executor,
            simulated=job.simulated,
        )
    except MissingDataError as error:
        if not settings.dataset.optional:
            raise
        return Outcome(Page("ERP time windows", [f"{settings.dataset.name}: not run. {error}"]))
    with job.source.at("components"):
        check_analysis(erps, settings)
    try:
        analysis = analyse(erps, settings, settings.seed, job.executor)
    except CellsFailed as failed:
        return without_windows(failed)
    for name, table in result_tables(analysis).items():
        job.write_csv(f"{name}.csv", table)
    record = {
        "datasets": {settings.dataset.name: asdict(erps.provenance)},
        "chosen": {"n_clusters": analysis.n_clusters, "ensemble": analysis.ensemble},
        "notes": analysis.notes,
    }
    return Outcome(erp_page(analysis), record)


def without_windows(failed: CellsFailed) -> Outcome:
    causes = str(failed).split("\n")
    answer = ["A consensus needs every subject, so there are no windows.", *causes]
    return Outcome(Page("ERP time windows", answer), failures=causes)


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
