"""The papers' figures that are neither scores nor sweeps."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from eegclust.datasets.trials import Trials
from eegclust.report.page import Picture, Table
from eegclust.report.plotting import GREY, colour, panels, plain_log_scale, shared_legend


def run_times(seconds: pd.DataFrame) -> list[Picture | Table]:
    """`seconds` is methods by data sets."""
    caption = (
        "Processor seconds on one core for one fit at the default settings, distances included. "
        "They describe our implementations, not the authors'."
    )

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for i, dataset in enumerate(seconds):
            axes.plot(
                seconds[dataset], seconds.index, "osD^v"[i % 5], color=colour(i), label=dataset
            )
        plain_log_scale(axes, "x")
        axes.set(xlabel="seconds", ylim=(len(seconds) - 0.5, -0.5))
        axes.grid(alpha=0.25)
        shared_legend(figure, 5)

    return [
        Picture("run_times", "Running time", draw, caption, (8.0, 1.5 + 0.24 * len(seconds))),
        Table("run_times", "Running time in seconds", seconds.reset_index(names="method"), caption),
    ]


def lags(curves: pd.DataFrame, n_values: int, dataset: str) -> Picture:
    """`curves` has a column per term, by lag."""

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        axes.axvspan(-n_values // 2, n_values // 2, color=GREY, alpha=0.15, label="lags we allow")
        for name in curves:
            axes.plot(curves.index, curves[name], label=name, linewidth=0.7)
        axes.set(xlabel="lag in samples", ylabel="similarity")
        shared_legend(figure, 4)

    caption = (
        f"Two trials of {dataset}. At the outermost lags a few samples overlap, and the trend "
        "term LoT reaches ±1 whatever the trials are. The printed distance allows those lags."
    )
    return Picture("lags", "NCC, LoT and their blend against the lag", draw, caption, (8.0, 3.4))


def similarities(counts: dict[str, np.ndarray]) -> Picture:
    """`counts` holds a histogram over [0, 1] for each data set."""

    def draw(figure: Figure) -> None:
        for axes, (name, count) in zip(panels(figure, len(counts)), counts.items(), strict=True):
            axes.stairs(100 * count / count.sum(), np.linspace(0, 1, len(count) + 1), fill=True)
            axes.set(title=name, xlabel="similarity", ylabel="% of pairs", xlim=(0.3, 1))

    caption = "A delta acts only where there are pairs, so one value does not suit all data sets."
    size = 8.0, 0.4 + 1.9 * -(-len(counts) // 3)
    return Picture("similarities", "CoGEEGc's similarities", draw, caption, size)


def convergence(traces: pd.DataFrame) -> Picture:
    def draw(figure: Figure) -> None:
        groups = traces.groupby("dataset", sort=False)
        for axes, (dataset, rows) in zip(panels(figure, len(groups)), groups, strict=True):
            for row in rows.itertuples():
                axes.plot(row.objective, label=f"eta = {row.setting}")
            axes.set(title=dataset, xlabel="step", ylabel="objective")
        shared_legend(figure, 5)

    title = "The objective of the published solver"
    return Picture("convergence", title, draw, "The first repeat, at 10% labels.", (8.0, 3.2))


def scatter(points: np.ndarray, partitions: dict[str, np.ndarray]) -> Picture:
    def draw(figure: Figure) -> None:
        all_axes = panels(figure, len(partitions))
        for axes, (name, labels) in zip(all_axes, partitions.items(), strict=True):
            axes.scatter(points[:, 0], points[:, 1], c=colormaps["tab20"](7 * labels % 20), s=5)
            axes.set(
                title=f"{name}: {len(np.unique(labels))} groups",
                aspect="equal",
                xticks=[],
                yticks=[],
            )

    caption = "The first repeat of each method, blind."
    size = 8.0, 2.6 * -(-len(partitions) // 3)
    return Picture("aggregation", "The Aggregation points", draw, caption, size)


def traces(trials: Trials) -> Picture:
    def draw(figure: Figure) -> None:
        all_axes = panels(figure, len(trials.classes), columns=1, sharex=True)
        for i, (axes, name) in enumerate(zip(all_axes, trials.classes, strict=True)):
            signal = trials.data[np.argmax(trials.labels == i), 0]
            axes.plot(np.arange(len(signal)) / (trials.sfreq or 1), signal, linewidth=0.5)
            axes.set_ylabel(f"{name} ({trials.unit})" if trials.unit else name)
        all_axes[-1].set_xlabel("seconds")

    caption = "The first segment of each set, each on its own scale."
    return Picture("bonn_traces", "The Bonn sets", draw, caption, (8.0, 5.0))
