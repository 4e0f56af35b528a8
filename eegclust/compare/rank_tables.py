"""Methods across data sets: average ranks, tests, and the critical-difference diagram."""

import math
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from eegclust.compare.protocols import LOWER_IS_BETTER
from eegclust.compare.results import Results
from eegclust.report.page import Block, Picture, Table
from eegclust.report.plotting import colour
from eegclust.stats import ranks

MIN_DATASETS_TESTED = 3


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
