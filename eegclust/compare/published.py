"""The figures that the five papers print, each beside what we measured and with our verdict."""

from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import pandas as pd

from eegclust.compare.protocols import LOWER_IS_BETTER
from eegclust.compare.results import DatasetSummary, Results

TOLERANCE = 0.02
VERDICTS = ("reproduced", "exceeded", "not reached", "not comparable", "not run")

PAPERS = {
    "cogeegc": "CoGEEGc",
    "shveegc": "ShVEEGc",
    "conseegc": "ConsEEGc",
    "feec": "FEEC",
    "erp": "ERP consensus",
}
COLUMNS = [
    *("source", "table", "dataset", "method", "printed_as", "metric", "published", "sd"),
    *("paper", "blind", "chance", "at_chance", "verdict", "reason", "note"),
]


@cache
def published_figures(paper: str) -> pd.DataFrame:
    """A row per printed value: `table`, `dataset`, `method`, `metric`, `value` and `note`.

    For the trial-clustering papers, data sets and methods go by our names, `printed_as` is the
    paper's name for the metric, and `metric` is the one that the value really is (empty where
    none of ours can be compared with it). `sd` is the printed standard deviation, and `setting`
    the parameter's value on a published curve.
    """
    with (
        files(__package__)
        .joinpath("published_figures", f"{paper}.csv")
        .open(encoding="utf-8") as file
    ):
        frame = pd.read_csv(file, dtype={"table": str})
    return frame.fillna({"metric": "", "note": ""})


def verdict(
    ours: float,
    published: float,
    sd: float = 0.0,
    *,
    lower_is_better: bool = False,
    tolerance: float = TOLERANCE,
) -> str:
    """`reproduced` within the tolerance or two printed standard deviations, else which way."""
    if round(abs(ours - published), 10) <= max(tolerance, 0 if pd.isna(sd) else 2 * sd):
        return "reproduced"
    return "exceeded" if (ours < published) == lower_is_better else "not reached"


def papers_of(results: Results) -> list[str]:
    """The papers whose own method is in the comparison."""
    return [paper for paper in PAPERS if paper in {m.published_as for m in results.methods}]


def beside_print(
    results: Results, papers: Sequence[str], not_built: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """A row for each published figure that belongs to a data set, method and metric of ours.

    `not_built` adds the figures of methods that eegclust lacks, each with the reason.
    """
    not_built = not_built or {}
    entries = [(m.published_as, m.title) for m in results.methods] + [(n, n) for n in not_built]
    rows = []
    for paper in papers:
        figures = published_figures(paper)
        wanted = figures["printed_as"].isin(results.metrics) | figures["metric"].isin(
            results.metrics
        )
        groups = dict(
            list(figures[wanted & figures["setting"].isna()].groupby(["dataset", "method"]))
        )
        for dataset in (dataset for dataset in results.datasets if dataset.standard):
            for name, title in entries:
                for figure in groups.get((dataset.name, name), pd.DataFrame()).to_dict("records"):
                    row = {"source": paper, **figure, "method": title, "published": figure["value"]}
                    rows.append(row | _judge(results, dataset, row, not_built.get(name, "")))
    return pd.DataFrame(rows, columns=COLUMNS)


def count_verdicts(compared: pd.DataFrame) -> dict[str, int]:
    return {name: int((compared["verdict"] == name).sum()) for name in VERDICTS}


def _judge(
    results: Results, dataset: DatasetSummary, row: dict[str, Any], not_built: str
) -> dict[str, Any]:
    method, metric = row["method"], row["metric"] or row["printed_as"]
    ours = {p: results.value(dataset.name, method, p, metric) for p in ("paper", "blind", "chance")}
    judged = ours | {"metric": metric, "at_chance": False, "reason": ""}
    if not_built:
        return judged | {"verdict": "not run", "reason": "eegclust does not have this method"}
    if dataset.missing:
        return judged | {"verdict": "not run", "reason": "the data set is not at hand"}
    if not row["metric"]:
        return judged | {"verdict": "not comparable"}
    if pd.isna(ours["paper"]):
        asked = "paper" in results.protocols
        reason = "its cell gave no score" if asked else "a verdict needs the protocol `paper`"
        return judged | {"verdict": "not run", "reason": reason}
    lower = metric in LOWER_IS_BETTER
    return judged | {
        "verdict": verdict(ours["paper"], row["published"], row["sd"], lower_is_better=lower),
        "at_chance": results.is_at_chance(dataset.name, method, metric),
    }
