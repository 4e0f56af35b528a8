"""The tables and figures of a comparison: scores, ranks across data sets, and sweeps."""

import math
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eegclust.compare.protocols import LOWER_IS_BETTER, N_PERMUTATIONS
from eegclust.compare.results import CELL, DatasetSummary, MethodSummary, Results
from eegclust.metrics.agreement import LABEL_METRICS
from eegclust.report.page import Block, Picture, Table, format_cell
from eegclust.report.plotting import GREY, colour, panels, plain_log_scale, shared_legend
from eegclust.stats import ranks

AT_CHANCE = "†"
_MEANINGS = {
    "blind": "blind: the labels reach the scoring alone.",
    "paper": "paper: the best of a grid (size in brackets), picked with the true labels.",
    "chance": f"chance: the same picking on {N_PERMUTATIONS} permutations of the labels.",
}
_MARKERS = {"blind": ("o", colour(0)), "paper": ("D", colour(1))}
MIN_DATASETS_TESTED = 3
_KEYS = ["dataset", "method", "setting"]
_LINES = ("o-", "s--", "^:", "d-.")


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
        is_marked = protocol == "paper" and results.is_at_chance(dataset, method, metric)
        scores.append(score + AT_CHANCE * is_marked)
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
            _draw_scores(axes, results, dataset, metric, compared[compared["dataset"] == dataset])
        all_axes[0].set_ylim(len(results.methods) - 0.4, -0.6)
        shared_legend(figure)

    height = 0.4 + (0.9 + 0.24 * len(results.methods)) * math.ceil(len(datasets) / 3)
    size = 8.0 if len(datasets) < 3 else 10.0, height
    caption = "Bars are one standard deviation over the repeats."
    return [Picture(f"scores_{metric}", f"{metric} of each method", draw, caption, size)]


def _draw_scores(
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


def ranked_scores(results: Results, protocol: str, metric: str) -> pd.DataFrame:
    """Methods that were shown labels are not ranked with those that were not."""
    means = results.means(protocol, metric)
    unaided = [method.title for method in results.methods if not method.labelled_share]
    lower = metric in LOWER_IS_BETTER
    return ranks.comparable(means[unaided or means.columns], lower_is_better=lower)


def rank_blocks(results: Results, protocol: str, in_terminal: bool) -> list[Block]:
    metric = results.metrics[0]
    scores = ranked_scores(results, protocol, metric)
    if min(scores.shape) < 2:
        return []
    average = ranks.average_ranks(scores)
    means = results.means(protocol, metric).loc[scores.index, scores.columns].mean()
    columns = {"average rank": average, "wins": ranks.wins(scores), f"mean {metric}": means}
    frame = pd.DataFrame(columns).sort_values("average rank", kind="stable")
    caption = f"Over {', '.join(scores.index)}. Rank 1 is best, and a tie counts as a win for each."
    if len({bool(method.labelled_share) for method in results.methods}) > 1:
        caption += " Methods that were shown labels are left out."
    title = f"Ranks by {metric}, {protocol}"
    table = Table(
        f"ranks_{protocol}", title, frame.reset_index(names="method"), caption, in_terminal
    )
    if min(scores.shape) < MIN_DATASETS_TESTED:
        return [table]
    return [table, *_test_blocks(scores, average, protocol)]


def _test_blocks(scores: pd.DataFrame, average: pd.Series, protocol: str) -> list[Block]:
    pairs = ranks.wilcoxon_holm(scores)
    n_significant = int((pairs["p_holm"] < ranks.ALPHA).sum())
    sentence = (
        f"Friedman test that all {len(average)} methods are alike under {protocol}: "
        f"p = {ranks.friedman_p(scores):.2g}. {n_significant} of {len(pairs)} pairs differ by "
        f"Wilcoxon's test with Holm's correction at {ranks.ALPHA}."
    )
    if len(pairs) * 2 / 2 ** len(scores) >= ranks.ALPHA:
        sentence += f" With only {len(scores)} data sets, no pair could."
    shown = pairs.head(10)
    caption = f"The {len(shown)} smallest p values of {len(pairs)}; the CSV file has them all."
    return [
        sentence,
        Picture(
            f"critical_difference_{protocol}",
            f"Critical-difference diagram, {protocol}",
            partial(_draw_diagram, average, ranks.cliques(average, pairs)),
            "A thick bar joins methods of which no two differ significantly.",
            (8.0, 1.3 + 0.13 * len(average)),
        ),
        Table(f"wilcoxon_{protocol}", f"Pairs of methods, {protocol}", shown, caption, data=pairs),
    ]


def _draw_diagram(average: pd.Series, cliques: list[list[str]], figure: Figure) -> None:
    axes = figure.subplots()
    ordered = average.sort_values(kind="stable")
    n_methods, half = len(ordered), math.ceil(len(ordered) / 2)
    top = 0.4 * len(cliques) + 1
    for i, (method, rank) in enumerate(ordered.items()):
        on_left = i < half
        depth, edge = (top + i, 1) if on_left else (top + n_methods - 1 - i, n_methods)
        axes.plot(
            [rank, rank, edge], [0, depth, depth], color=colour(0), linewidth=1, clip_on=False
        )
        text = f"{method} ({rank:.2f})  " if on_left else f"  ({rank:.2f}) {method}"
        axes.text(edge, depth, text, ha="right" if on_left else "left", va="center")
    for i, clique in enumerate(cliques, 1):
        ends = ordered[[clique[0], clique[-1]]]
        axes.plot(ends, [0.4 * i] * 2, color="black", linewidth=3, clip_on=False)
    axes.set(xlim=(1, n_methods), ylim=(top + half, 0), yticks=[], xlabel="average rank")
    axes.set_xticks(range(1, n_methods + 1))
    axes.xaxis.set(ticks_position="top", label_position="top")
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)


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
