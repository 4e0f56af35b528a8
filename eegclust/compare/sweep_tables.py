"""The tables and the figure of one parameter's curve."""

import math
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eegclust.compare.protocols import LOWER_IS_BETTER
from eegclust.compare.results import Results
from eegclust.compare.score_tables import mean_and_spread
from eegclust.report.page import Block, Picture, Table
from eegclust.report.plotting import colour, plain_log_scale, shared_legend

_KEYS = ["dataset", "method", "setting"]
_LINES = ("o-", "s--", "^:", "d-.")


class Sweep:
    """One sweep of `results`. `published` curves have dataset, metric, setting and value."""

    def __init__(self, results: Results, name: str, published: pd.DataFrame | None = None) -> None:
        rows = results.sweeps[results.sweeps["sweep"] == name]
        self.name, self.param, self.published = name, rows["param"].iloc[0], published
        self.skipped = results.skipped_points[results.skipped_points["sweep"] == name]
        measured = set(rows["metric"]) - {"n_clusters"}
        self.metrics = [metric for metric in results.metrics if metric in measured]
        rows = rows[rows["metric"].isin([*self.metrics, "n_clusters"])]
        grouped = rows.groupby([*_KEYS, "metric"], sort=False)["value"]
        self.summary = grouped.agg(mean="mean", sd="std").reset_index()

    def picture(self, metrics: list[str] | None = None) -> Picture:
        """By default the first metric and the number of clusters."""
        shown = metrics or [*self.metrics[:1], "n_clusters"]
        n_datasets = self.summary["dataset"].nunique()
        n_columns = min(
            n_datasets * len(shown), {1: 3, 2: 2 if n_datasets < 4 else 4}.get(len(shown), 4)
        )
        height = 0.5 + (2.8 if n_datasets == 1 else 2.0) * math.ceil(
            n_datasets * len(shown) / n_columns
        )
        return Picture(
            f"sweep_{self.name}",
            f"Scores against {self.name}",
            partial(self._draw, shown, n_columns),
            "Mean and one standard deviation over the repeats.",
            (8.0 if n_columns <= 2 else 10.5, height),
        )

    def table(self, in_terminal: bool) -> Table:
        rows, previous = [], ()
        for key, group in self.summary.groupby(_KEYS, sort=False):
            scores = {row.metric: mean_and_spread(row.mean, row.sd) for row in group.itertuples()}
            n_clusters = group["mean"][group["metric"] == "n_clusters"].iloc[0]
            names = ("", "") if key[:2] == previous else key[:2]
            previous = key[:2]
            rows.append(
                (*names, key[2], f"{round(n_clusters, 1):g}", *map(scores.get, self.metrics))
            )
        frame = pd.DataFrame(rows, columns=["data set", "method", self.param, "k", *self.metrics])
        caption = "Mean ± SD over repeats; k is the number of clusters found."
        title = f"Sweep of {self.name}"
        return Table(f"sweep_{self.name}", title, frame, caption, in_terminal, data=self.summary)

    def skipped_blocks(self) -> list[Block]:
        groups = self.skipped.astype({"setting": str}).groupby(_KEYS, sort=False)["cause"]
        lines = [
            f"{method} on {dataset} at {self.param} = {setting} failed {len(causes)} time(s) and "
            f"was skipped: {causes.iloc[0]}"
            for (dataset, method, setting), causes in groups
        ]
        return [lines] if lines else []

    def sentences(self) -> list[str]:
        if not self.metrics:
            return [
                f"Without labels, the sweep of {self.param} shows the number of clusters alone."
            ]
        metric = self.metrics[0]
        scores = self.summary[self.summary["metric"] == metric].dropna(subset="mean")
        ordered = scores.sort_values("mean", ascending=metric in LOWER_IS_BETTER, kind="stable")
        best = ordered.drop_duplicates("dataset").sort_index()
        return [
            *(
                f"On {row.dataset}, the best {metric} is {row.mean:.3f}: {row.method} at "
                f"{self.param} = {row.setting}."
                for row in best.itertuples()
            ),
            "A value chosen from this curve is tuned on the labels, and its score flatters it.",
            *[f"{len(self.skipped)} point(s) failed and were skipped."] * bool(len(self.skipped)),
        ]

    def _draw(self, metrics: list[str], n_columns: int, figure: Figure) -> None:
        places = [(d, metric) for d in self.summary["dataset"].unique() for metric in metrics]
        grid = figure.add_gridspec(math.ceil(len(places) / n_columns), n_columns)
        for i, (dataset, metric) in enumerate(places):
            self._draw_panel(figure.add_subplot(grid[i]), dataset, metric)
        shared_legend(figure)

    def _draw_panel(self, axes: Axes, dataset: str, metric: str) -> None:
        settings = list(self.summary["setting"].unique())
        place = _place_settings(axes, settings)
        rows = self.summary[
            (self.summary["dataset"] == dataset) & (self.summary["metric"] == metric)
        ]
        for i, method in enumerate(self.summary["method"].unique()):
            curve = rows[rows["method"] == method]
            curve = curve.assign(x=curve["setting"].map(place)).sort_values("x")
            x, mean, sd = curve["x"], curve["mean"], curve["sd"].fillna(0)
            if pd.to_numeric(pd.Series(settings).str.rstrip("x%"), errors="coerce").isna().all():
                x = x + 0.12 * (i - (self.summary["method"].nunique() - 1) / 2)
                axes.plot(x, mean, _LINES[i % 4][0], color=colour(i), label=method)
                axes.vlines(x, mean - sd, mean + sd, color=colour(i))
            else:
                axes.plot(x, mean, _LINES[i % 4], color=colour(i), label=method)
                axes.fill_between(x, mean - sd, mean + sd, color=colour(i), alpha=0.15, linewidth=0)
        if self.published is not None:
            printed = self.published.query("dataset == @dataset and metric == @metric")
            axes.plot(printed["setting"], printed["value"], "kx:", label="published")
        if metric == "n_clusters" and rows["mean"].max() > 30:
            plain_log_scale(axes, "y")
        elif metric == "n_clusters":
            axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.set(title=dataset, xlabel=self.param, ylabel=metric.replace("n_clusters", "clusters"))


def _place_settings(axes: Axes, settings: list[str]) -> dict[str, float]:
    """Numbers stand at their value, on a log scale if they span decades; names stand in a row."""
    numbers = pd.to_numeric(pd.Series(settings), errors="coerce").to_numpy()
    if np.isnan(numbers).any():
        axes.set_xticks(
            range(len(settings)), settings, rotation=40, ha="right", rotation_mode="anchor"
        )
        return {setting: i for i, setting in enumerate(settings)}
    if numbers.min() > 0 and numbers.max() >= 100 * numbers.min():
        plain_log_scale(axes, "x")
    return dict(zip(settings, numbers, strict=True))
