"""The pages of a comparison and of a sweep."""

from string import ascii_lowercase

import pandas as pd

from eegclust.compare.protocols import LOWER_IS_BETTER
from eegclust.compare.published import PAPERS, TOLERANCE, count_verdicts
from eegclust.compare.results import Results
from eegclust.compare.tables import (
    AT_CHANCE,
    Sweep,
    method_label,
    rank_blocks,
    ranked_scores,
    score_pictures,
    score_table,
)
from eegclust.datasets.names import listed
from eegclust.report.page import Block, Page, Section, Table
from eegclust.stats import ranks

_MAX_DATASETS_TOLD = 3


def comparison_page(results: Results, compared: pd.DataFrame) -> Page:
    sweeps = [Sweep(results, name) for name in results.sweeps["sweep"].unique()]
    pictures = score_pictures(results, compared, results.metrics[0])
    sections = [
        Section("Scores", [*pictures, *score_tables(results, in_terminal=True)]),
        Section("Beside the published figures", _published_blocks(results, compared)),
        Section("Across data sets", across_blocks(results, in_terminal=True)),
        Section("Distances", separation_blocks(results, in_terminal=True)),
        *(Section(f"Sweep of {sweep.name}", _sweep_blocks(sweep, False)) for sweep in sweeps),
        *closing_sections(results),
    ]
    return Page(results.name, answer(results, compared), sections, citations(results))


def sweep_page(results: Results) -> Page:
    sweeps = [Sweep(results, name) for name in results.sweeps["sweep"].unique()]
    sentences = [sentence for sweep in sweeps for sentence in sweep.sentences()]
    sections = [Section(f"Sweep of {sweep.name}", _sweep_blocks(sweep, True)) for sweep in sweeps]
    return Page(
        f"{results.name}: sweep",
        [*(sentences or ["No point of the sweep gave a result."]), *_shortfalls(results)],
        [*sections, *closing_sections(results)],
        citations(results, set(results.sweeps["method"])),
    )


def score_tables(results: Results, in_terminal: bool) -> list[Block]:
    return [score_table(results, d, in_terminal) for d in results.datasets if not d.missing]


def across_blocks(results: Results, in_terminal: bool) -> list[Block]:
    protocols = [protocol for protocol in results.protocols if protocol != "chance"]
    return [block for p in protocols for block in rank_blocks(results, p, in_terminal)]


def separation_blocks(results: Results, in_terminal: bool) -> list[Block]:
    if results.separation.empty:
        return []
    caption = (
        "With W the mean similarity within classes and B between them: DA = W / B, CD = W − B and "
        "CI = CD × W. A distance that knows nothing of the classes gives 1, 0 and 0."
    )
    title = "How well each distance separates the true classes"
    return [Table("distances", title, results.separation, caption, in_terminal, digits=4)]


def closing_sections(results: Results) -> list[Section]:
    notes = [f"{dataset.name}: {note}" for dataset in results.datasets for note in dataset.notes]
    notes += dict.fromkeys(
        f"{fit.method} on {fit.dataset}: {fit.details['note']}"
        for fit in results.fits.itertuples()
        if fit.details.get("note") and fit.repeat == 0
    )
    searched = results.fits.groupby(["dataset", "method"])[["failed_points", "grid_size"]].max()
    notes += [
        f"{method} on {dataset}: up to {n_failed} of {size} grid points failed and were skipped."
        for (dataset, method), n_failed, size in searched.itertuples()
        if n_failed
    ]
    return [
        Section("Failed or not run", _problem_blocks(results)),
        Section("Notes on the data and the fits", [notes] if notes else [], folded=True),
    ]


def citations(results: Results, only: set[str] | None = None) -> list[str]:
    methods = [method for method in results.methods if only is None or method.title in only]
    cited = [method.citation for method in methods] + [d.citation for d in results.datasets]
    return list(filter(None, cited))


def answer(results: Results, compared: pd.DataFrame) -> list[str]:
    present = [dataset.name for dataset in results.datasets if not dataset.missing]
    protocol = results.protocols[0]
    if len(present) > _MAX_DATASETS_TOLD:
        sentences = _leaders(results, protocol)
    else:
        sentences = [s for dataset in present for s in _best_on(results, dataset, protocol)]
    if len(compared):
        sentences.append(verdict_sentence(count_verdicts(compared)))
    return [*sentences, *_shortfalls(results)]


def _best_on(results: Results, dataset: str, protocol: str) -> list[str]:
    metric = results.metrics[0]
    scores = results.means(protocol, metric).loc[dataset].dropna()
    if scores.empty:
        return [f"On {dataset} there is no {metric} to report."]
    best = scores.idxmin() if metric in LOWER_IS_BETTER else scores.idxmax()
    top = f"{scores[best]:z.3f}"
    tied = {title for title, score in scores.items() if f"{score:z.3f}" == top}
    labels = listed(method_label(method) for method in results.methods if method.title in tied)
    sentence = f"On {dataset}, the best {protocol} {metric} is {top}, by {labels}."
    if protocol != "chance" and "chance" in results.protocols:
        ceiling = results.value(dataset, best, "chance", metric, "p95")
        who = "it" if len(tied) == 1 else best
        sentence += f" In 95 of 100 tunings on permuted labels, {who} stays under {ceiling:z.3f}."
    return [sentence]


def _leaders(results: Results, protocol: str) -> list[str]:
    scores = ranked_scores(results, protocol, results.metrics[0])
    if scores.empty:
        return []
    best = ranks.average_ranks(scores).nsmallest(3)
    names = ", ".join(f"{method} ({rank:.1f})" for method, rank in best.items())
    return [
        f"The best average ranks by {protocol} {results.metrics[0]}, among {scores.shape[1]} "
        f"methods on {len(scores)} data sets: {names}."
    ]


def _shortfalls(results: Results) -> list[str]:
    missing = [dataset.name for dataset in results.datasets if dataset.missing]
    n_failed = int((results.problems["status"] == "failed").sum())
    return [
        *[f"Not at hand, so not run: {', '.join(missing)}."] * bool(missing),
        *[f"{n_failed} cell(s) failed, and have no score."] * bool(n_failed),
    ]


def _published_blocks(results: Results, compared: pd.DataFrame) -> list[Block]:
    if compared.empty:
        return []
    missing = [dataset.name for dataset in results.datasets if dataset.missing]
    is_missing = compared["dataset"].isin(missing)
    parts = [
        (compared[~is_missing], "published", "Published figures beside ours", True),
        (compared[is_missing], "published_not_run", "Published figures for missing data", False),
    ]
    return [published_table(*part) for part in parts if len(part[0])]


def _sweep_blocks(sweep: Sweep, in_terminal: bool) -> list[Block]:
    return [sweep.picture(), sweep.table(in_terminal), *sweep.skipped_blocks()]


def _problem_blocks(results: Results) -> list[Block]:
    rows = [(d.name, "all", "not run", d.missing) for d in results.datasets if d.missing]
    for (dataset, method, status), cells in results.problems.groupby(
        ["dataset", "method", "status"]
    ):
        protocols = ", ".join(cells["protocol"].unique())
        rows.append((dataset, f"{method} ({protocols})", status, cells["cause"].iloc[0]))
    if not rows:
        return []
    frame = pd.DataFrame(rows, columns=["data set", "method", "status", "cause"])
    has_failed = bool((frame["status"] == "failed").any())
    return [Table("problems", "Cells without a score", frame, in_terminal=has_failed)]


def published_table(compared: pd.DataFrame, name: str, title: str, in_terminal: bool) -> Table:
    """`compared` is from `beside_print`. Notes and reasons become lettered footnotes."""
    remarks = [
        [text for text in (row.note, row.reason and f"Not run: {row.reason}.") if text]
        for row in compared.itertuples()
    ]
    distinct = dict.fromkeys(text for texts in remarks for text in texts)
    letters = dict(zip(distinct, ascii_lowercase, strict=False))
    frame = compared[
        ["dataset", "method", "metric", "published", "paper", "blind", "chance"]
    ].assign(
        verdict=compared["verdict"] + compared["at_chance"].map({True: AT_CHANCE, False: ""}),
        note=["".join(letters[text] for text in texts) for texts in remarks],
    )
    sources = [PAPERS[source] for source in compared["source"].unique()]
    if len(sources) > 1:
        frame.insert(2, "from", compared["source"].map(PAPERS))
    if compared["dataset"].nunique() == 1:
        title, frame = f"{title}, on {compared['dataset'].iloc[0]}", frame.drop(columns="dataset")
    caption = [
        f"Published: as printed for {' and '.join(sources)}. The verdict is on our `paper` figure: "
        f"reproduced means within {TOLERANCE} or two printed standard deviations.",
        f"{AT_CHANCE}: ours is no better than chance." * bool(compared["at_chance"].any()),
        *(f"({letter}) {text}" for text, letter in letters.items()),
    ]
    frame = frame.rename(columns={"dataset": "data set"})
    return Table(name, title, frame, " ".join(filter(None, caption)), in_terminal, data=compared)


def verdict_sentence(counts: dict[str, int]) -> str:
    parts = ", ".join(f"{count} {verdict}" for verdict, count in counts.items() if count)
    return f"Of {sum(counts.values())} comparisons with a published figure: {parts}."
