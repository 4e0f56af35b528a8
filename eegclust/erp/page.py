"""The page of an ERP analysis: the windows, how sure they are, and the tests."""

from typing import Any

import numpy as np
import pandas as pd

from eegclust.datasets.names import listed
from eegclust.erp.amplitudes import CELL, MARGIN_MS, equivalence_tests, with_truth
from eegclust.erp.analysis import MIN_RAND, Analysis
from eegclust.erp.figures import cell_name, erp_pictures
from eegclust.report.page import Block, Page, Section, Table

CITATION = (
    "Mahini et al. 2020, Determination of the time window of event-related potential using "
    "multiple-set consensus clustering, Frontiers in Neuroscience 14, 521595"
)
TESTED_IN = {
    "average": "the window of the condition average",
    "intersection": "the span that all windows share",
    "fixed": "the search interval",
    "per_condition": "each condition's own window",
}


def erp_page(analysis: Analysis) -> Page:
    pictures = erp_pictures(analysis)

    def shown(*names: str) -> list[Block]:
        return [pictures[name] for name in names if name in pictures]

    sections = [
        Section(
            "Windows",
            [
                _windows(analysis),
                *shown("field_power", "window_maps", "cluster_maps", "correlations"),
            ],
        ),
        Section("How sure are they?", [_by_k(analysis), *shown("windows_by_k"), *_truth(analysis)]),
        Section("Amplitudes", [*shown("waveforms"), *_amplitudes(analysis)]),
        Section("Data and ensemble", _background(analysis), folded=True),
    ]
    answer = [_summary(analysis), *_window_sentences(analysis), *_test_sentences(analysis)]
    citations = [CITATION, *filter(None, [analysis.erps.provenance.citation])]
    return Page(
        "ERP time windows",
        [*answer, *analysis.notes],
        [section for section in sections if section.blocks],
        citations,
    )


def span(start: float, end: float, missing: str = "not found") -> str:
    return missing if np.isnan(start) else f"{start:z.0f} to {end:z.0f}"


def p_value(p: float) -> str:
    return "" if np.isnan(p) else f"{p:.1e}" if p < 0.001 else f"{p:.3f}"


def _summary(analysis: Analysis) -> str:
    erps = analysis.erps
    groups = listed(f"{len(subjects)} {name}" for name, subjects in erps.members.items())
    return (
        f"{len(erps.subjects)} subject(s){f' ({groups})' if len(erps.members) > 1 else ''}, "
        f"{len(erps.ch_names)} channels, {span(erps.times[0], erps.times[-1])} ms, "
        f"k = {analysis.n_clusters}."
    )


def _window_sentences(analysis: Analysis) -> list[str]:
    sentences = []
    by_k = analysis.windows_by_k.groupby(CELL)
    for row in analysis.windows.itertuples():
        text = f"{row.component}, {cell_name(analysis.erps, row.group, row.condition)}: "
        if not row.reason:
            starts, ends = (
                span(row.start_low_ms, row.start_high_ms, ""),
                span(row.end_low_ms, row.end_high_ms),
            )
            spread = f" (95% intervals: start {starts}, end {ends})" if starts else ""
            text += f"{span(row.start_ms, row.end_ms)} ms{spread}."
        else:
            seen = f"; the best similarity seen was {row.similarity:.2f}"
            text += f"not found, as {row.reason}{'' if np.isnan(row.similarity) else seen}."
        if row.found_share < 1:
            text += f" Found in {row.found_share:.0%} of the resamples of subjects."
        others = by_k.get_group((row.group, row.condition, row.component))
        differing = others["n_clusters"][(others["reason"] == "") == bool(row.reason)]
        if len(differing):
            text += f" {'Found' if row.reason else 'Not found'} at k = {listed(differing)}."
        apart = (others["start_ms"] > row.end_ms) | (others["end_ms"] < row.start_ms)
        if apart.any():
            text += f" At k = {listed(others['n_clusters'][apart])} it lies wholly elsewhere."
        sentences.append(text)
    return sentences


def _test_sentences(analysis: Analysis) -> list[str]:
    erps, sentences = analysis.erps, []
    levels = {"condition": erps.conditions, "group": tuple(erps.members)}
    for row in analysis.statistics.itertuples():
        text = f"{row.component} at {row.channels}, {row.effect}: "
        if np.isnan(row.F):
            sentences.append(f"{text}no test, as the subjects do not differ.")
            continue
        if row.df1 == 1 and row.effect in levels:
            first, second = levels[row.effect]
            text += (
                f"{second} minus {first} is {f'{row.difference:.3g} {erps.unit}'.strip()} "
                f"(95% interval {row.difference_low:.3g} to {row.difference_high:.3g}), "
            )
        sentences.append(
            f"{text}F({row.df1}, {row.df2}) = {row.F:.2f}, p = {p_value(row.p)}, "
            f"partial η² = {row.partial_eta_squared:.2f}, in {_tested_in(analysis, row)}."
        )
    return sentences


def _tested_in(analysis: Analysis, test: Any) -> str:
    first = analysis.spans[analysis.spans["component"] == test.component].iloc[0]
    edges = f" ({span(first['start_ms'], first['end_ms'])} ms)"
    return TESTED_IN[test.window] + ("" if test.window == "per_condition" else edges)


def _without_lone_group(analysis: Analysis, frame: pd.DataFrame) -> pd.DataFrame:
    return frame.drop(columns="group") if len(analysis.erps.members) == 1 else frame


def _windows(analysis: Analysis) -> Table:
    own = analysis.subject_windows.groupby(CELL)["start_ms"].agg(["count", "size"])
    counts = [own.loc[cell] for cell in analysis.windows[CELL].itertuples(index=False, name=None)]
    compares = len(analysis.erps.conditions) > 1 or len(analysis.erps.members) > 1
    averages = analysis.average_windows.assign(condition="(average)") if compares else None
    rows = pd.concat([analysis.windows, averages], ignore_index=True)
    frame = rows[CELL].assign(
        **{
            "window (ms)": list(map(span, rows["start_ms"], rows["end_ms"])),
            "similarity": rows["similarity"],
            "start, 95%": [span(r.start_low_ms, r.start_high_ms, "") for r in rows.itertuples()],
            "end, 95%": [span(r.end_low_ms, r.end_high_ms, "") for r in rows.itertuples()],
            "resamples": rows["found_share"].map("{:.0%}".format, na_action="ignore"),
            "subjects": pd.Series([f"{found}/{size}" for found, size in counts]),
        }
    )
    caption = (
        f"Intervals come from {analysis.settings.n_bootstrap} resamples of the subjects. The last "
        "columns say in how many resamples, and in how many single subjects, a window was found."
    )
    frame = _without_lone_group(analysis, frame)
    if rows["found_share"].isna().all():
        frame = frame.drop(columns=["start, 95%", "end, 95%", "resamples"])
        caption = "The last column says in how many single subjects a window was found."
    return Table("windows", "Windows", frame, caption, in_terminal=True, data=rows)


def _by_k(analysis: Analysis) -> Table:
    rows = analysis.windows_by_k
    cells = rows.assign(text=list(map(span, rows["start_ms"], rows["end_ms"])))
    wide = cells.pivot_table("text", CELL, "n_clusters", aggfunc="first", sort=False)
    wide.loc["", "", "mean similarity"] = analysis.similarity_by_k.map("{:.3f}".format)
    frame = _without_lone_group(analysis, wide.rename(columns="k = {}".format).reset_index())
    caption = "The mean similarity has no lower limit here, and counts a missing window as 0."
    title = "Windows (ms) at neighbouring k"
    return Table("windows_by_k", title, frame, caption, len(wide.columns) > 1, data=rows)


def _truth(analysis: Analysis) -> list[Block]:
    known = with_truth(analysis.erps, analysis.subject_windows)
    if known.empty:
        return []
    title = "The subjects' windows minus the simulated truth (ms)"
    caption = f"Two one-sided tests with a margin of {MARGIN_MS:g} ms. A missing window fails them."
    return [Table("equivalence", title, equivalence_tests(known), caption)]


def _amplitudes(analysis: Analysis) -> list[Block]:
    if analysis.amplitudes.empty:
        return []
    cells = analysis.amplitudes.groupby([*CELL, "channels", "start_ms", "end_ms"], sort=False)
    means = cells["amplitude"].agg(mean="mean", sd="std").reset_index()
    title = f"Mean amplitudes ({analysis.erps.unit or 'in the unit of the data'})"
    shown = means.assign(
        **{key: means[key].map("{:.4g}".format, "ignore") for key in ("mean", "sd")}
    )
    frame = _without_lone_group(analysis, shown)
    blocks: list[Block] = [Table("amplitudes", title, frame, digits=0, data=means)]
    if len(tests := analysis.statistics):
        names = {"partial_eta_squared": "partial η²", "cohens_d": "d", "epsilon": "ε"}
        kept = ["component", "effect", "F", "df1", "df2", "epsilon", "p", *list(names)[:2]]
        frame = tests.assign(p=tests["p"].map(p_value))[kept].rename(columns=names)
        caption = "Type III sums of squares. p has the Greenhouse-Geisser correction ε."
        blocks.append(Table("statistics", "Analysis of variance", frame, caption, data=tests))
    return blocks


def _background(analysis: Analysis) -> list[Block]:
    erps = analysis.erps
    methods = listed(f"{name} × {runs}" for name, runs in analysis.ensemble.items())
    blocks: list[Block] = [[f"Ensemble: {methods}.", *erps.provenance.notes]]
    subjects = pd.DataFrame({"subject": erps.subjects, "group": erps.groups})
    if erps.n_trials is not None:
        columns = [f"trials, {condition}" for condition in erps.conditions]
        subjects[columns] = erps.n_trials
    blocks.append(Table("subjects", "Subjects", subjects))
    if len(analysis.agreement):
        caption = (
            f"n_similar counts the subjects with a Rand index of {MIN_RAND} or more. Random labels "
            "score about that too, and 0 on the adjusted index."
        )
        title = "Agreement of each method with modified k-means"
        blocks.append(Table("agreement", title, analysis.agreement, caption))
    return blocks
