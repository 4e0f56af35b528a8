"""The table and the figure of a comparison's scores."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegclust.compare.protocols import N_PERMUTATIONS
from eegclust.compare.results import CELL, DatasetSummary, MethodSummary, Results
from eegclust.metrics.agreement import LABEL_METRICS
from eegclust.report.page import Picture, Table, format_cell
from eegclust.report.plotting import GREY, colour, panels, shared_legend

AT_CHANCE = "†"
_MEANINGS = {
    "blind": "blind: the labels reach the scoring alone.",
    "paper": "paper: the best of a grid (size in brackets), picked with the true labels.",
    "chance": f"chance: the same picking on {N_PERMUTATIONS} permutations of the labels.",
}
_MARKERS = {"blind": ("o", colour(0)), "paper": ("D", colour(1))}


def mean_and_spread(mean: float, sd: float) -> str:
    spread = "" if np.isnan(sd) else f" ± {format_cell(sd, 3)}"
    return format_cell(mean, 3) + spread


def method_label(method: MethodSummary) -> str:
    if not method.labelled_share:
        return method.title
    scored = ", scored too" if method.score_labelled else ""
    return f"{method.title} ({method.labelled_share * 100:g}% labels{scored})"


def score_table(results: Results, dataset: DatasetSummary, in_terminal: bool) -> Table:
    measured = set(results.scores["metric"][results.scores["dataset"] == dataset.name])
    metrics = [m for m in results.metrics if m != "n_clusters" and (m in measured or not measured)]
    rows = []
    for method in results.methods:
        for i, protocol in enumerate(results.protocols):
            name = "" if i else method_label(method)
            rows.append(
                (name, *_score_row(results, (dataset.name, method.title, protocol), metrics))
            )
    frame = pd.DataFrame(rows, columns=["method", "protocol", "k", *metrics])
    legend = ["Mean ± SD over repeats; k is the number of clusters found."]
    legend += [_MEANINGS[protocol] for protocol in results.protocols]
    if {"paper", "chance"} <= set(results.protocols):
        legend.append(f"{AT_CHANCE}: no better than chance (its 95th percentile).")
    if any(method.labelled_share and not method.score_labelled for method in results.methods):
        legend.append("A method that is shown labels is scored on the other trials.")
    data = results.summary.reset_index()
    data = data[(data["dataset"] == dataset.name) & data["metric"].isin([*metrics, "n_clusters"])]
    title = f"{dataset.name}: {dataset.description}"
    return Table(f"scores_{dataset.name}", title, frame, " ".join(legend), in_terminal, data=data)


def _score_row(results: Results, cell: tuple[str, str, str], metrics: list[str]) -> list[str]:
    dataset, method, protocol = cell
    problems = results.problems[(results.problems[CELL] == list(cell)).all(axis=1)]
    n_clusters = results.value(*cell, "n_clusters")
    if np.isnan(n_clusters):
        return [protocol, problems["status"].iloc[0], *[""] * len(metrics)]
    label = protocol
    if protocol == "paper":
        fits = results.fits[(results.fits[CELL] == list(cell)).all(axis=1)]
        label += f" ({fits['grid_size'].iloc[0]})"
    if len(problems):
        label += f", {len(problems)} failed"
    scores = []
    for metric in metrics:
        sd = np.nan if protocol == "chance" else results.value(*cell, metric, "sd")
        score = mean_and_spread(results.value(*cell, metric), sd)
        is_marked = protocol == "paper" and metric in LABEL_METRICS
        scores.append(
            score + AT_CHANCE * (is_marked and results.is_at_chance(dataset, method, metric))
        )
    return [label, f"{round(n_clusters, 1):g}", *scores]


def score_pictures(results: Results, compared: pd.DataFrame, metric: str) -> list[Picture]:
    """A panel per data set and a row per method, or nothing if there is no such score."""
    scored = set(results.scores["dataset"][results.scores["metric"] == metric])
    datasets = [dataset.name for dataset in results.datasets if dataset.name in scored]
    if not datasets:
        return []

    def draw(figure: Figure) -> None:
        all_axes = panels(figure, len(datasets), sharey=True, sharex=metric in LABEL_METRICS)
        for axes, dataset in zip(all_axes, datasets, strict=True):
            _draw_panel(axes, results, dataset, metric, compared[compared["dataset"] == dataset])
        all_axes[0].set_ylim(len(results.methods) - 0.4, -0.6)
        shared_legend(figure)

    height = 0.4 + (0.9 + 0.24 * len(results.methods)) * math.ceil(len(datasets) / 3)
    size = 8.0 if len(datasets) < 3 else 10.0, height
    caption = "Bars are one standard deviation over the repeats."
    return [Picture(f"scores_{metric}", f"{metric} of each method", draw, caption, size)]


def _draw_panel(
    axes: Axes, results: Results, dataset: str, metric: str, compared: pd.DataFrame
) -> None:
    titles = [method.title for method in results.methods]
    rows = np.arange(len(titles))

    def column(protocol: str, of: str = "mean") -> np.ndarray:
        return np.array([results.value(dataset, title, protocol, metric, of) for title in titles])

    axes.use_sticky_edges = False
    if "chance" in results.protocols and metric in LABEL_METRICS:
        label = "chance, up to its 95th percentile"
        axes.barh(rows, column("chance", "p95"), 0.7, color=GREY, alpha=0.4, label=label)
    for offset, protocol in zip((-0.14, 0.14), _MARKERS, strict=True):
        if protocol in results.protocols:
            marker, shade = _MARKERS[protocol]
            label = "blind" if protocol == "blind" else "paper (tuned on the labels)"
            spread = np.nan_to_num(column(protocol, "sd"))
            axes.errorbar(
                column(protocol), rows + offset, xerr=spread, fmt=marker, color=shade, label=label
            )
    printed = compared.query(
        "metric == @metric and method in @titles and verdict != 'not comparable'"
    )
    if len(printed):
        places = [titles.index(title) for title in printed["method"]]
        axes.plot(printed["published"], places, "kx", markersize=6, label="published")
    axes.set(title=dataset, xlabel=metric)
    axes.set_yticks(rows, [method_label(method) for method in results.methods])
    axes.grid(axis="y", alpha=0.25)
    axes.tick_params(labelbottom=True)
