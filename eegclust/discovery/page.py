"""The reports of `eegclust cluster` and `eegclust predict`."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from eegclust.datasets.trials import Trials, place_of
from eegclust.discovery import figures
from eegclust.discovery.analysis import Discovery
from eegclust.discovery.confounds import MOSTLY, N_PERMUTATIONS, PARTLY
from eegclust.discovery.density import CLUSTER_COST, MIN_EVIDENCE
from eegclust.discovery.figures import cross_table, label_blocks, timeline
from eegclust.discovery.model import Model
from eegclust.discovery.portraits import Portraits
from eegclust.discovery.stability import N_RESAMPLES, STABLE
from eegclust.discovery.verdict import REMEDIES, answer, joined
from eegclust.report.page import Block, Page, Picture, Section, Table
from eegclust.support.notes import of_kind

_CITATIONS = (
    "Stability: Hennig (2007), Cluster-wise assessment of cluster stability, CSDA 52",
    "Surrogates: Prichard and Theiler (1994), Physical Review Letters 73",
)
_OUTLIERS_SHOWN = 30
UNLIKE = 0.25
"""With this share of outliers, the new trials are said to be unlike the model's."""


def discovery_page(found: Discovery, scores: Mapping[str, float], citation: str) -> Page:
    portraits = Portraits(found)
    sections = [
        Section("The clusters", [portraits.overview(), *portraits.pictures()]),
        Section("Are they real?", _realness(found)),
        Section(
            "Do they follow a confound?", [*_confounds(found), timeline(found.trials, found.labels)]
        ),
        Section("Against your labels", label_blocks(found, scores)),
        Section("How the cut was chosen", _choice(found)),
        Section("Preparation", [*_preparation(found.notes), *outlier_blocks(found)]),
    ]
    citations = filter(None, (found.trials.provenance.citation, citation, *_CITATIONS))
    n_files = len(set(found.trials.metadata.get("file", ())))
    title = f"Clusters in {found.settings.dataset.name}" + f" ({n_files} files)" * (n_files > 1)
    return Page(title, answer(found), sections, [*citations])


def _realness(found: Discovery) -> list[Block]:
    return [
        "Separate clusters need a fall in density between them. A gap measures that fall in "
        f"standard errors, and counts from {CLUSTER_COST}. Stability compares the cut with "
        f"{N_RESAMPLES} refits on half of the {found.selection.resampled_by}; from {STABLE} it is "
        "stable. Stability alone proves nothing, as a continuum can be cut stably too.",
        Picture(
            "map",
            f"The trials by their {found.selection.view.name}",
            partial(figures.draw_map, found),
            "Left: the two directions of greatest spread. Right: the view that parts the clusters "
            "best, which flatters any cut.",
            (8, 3.6),
        ),
        Picture(
            "gaps",
            "The density between neighbouring clusters",
            partial(figures.draw_gaps, found),
            "Separate clusters show as two hills with a valley between them.",
            (min(8, 2.6 * len(found.clusters) - 1), 0.4 + 2 * ((len(found.clusters) + 1) // 3)),
        ),
        Picture(
            "distances",
            "Distances between trials, sorted by cluster",
            partial(figures.draw_distances, found),
            "Dark squares on the diagonal are tight clusters.",
            (5, 4),
        ),
    ]


def _confounds(found: Discovery) -> list[Block]:
    if not found.confounds:
        return ["These trials tell nothing of subject, run, time or amplitude to compare with."]
    rows = [
        (e.factor, e.follows, e.purity, e.chance, e.strength, f"{e.p_value:.3f}")
        for e in found.confounds
    ]
    frame = pd.DataFrame(rows, columns=["factor", "follows", "purity", "chance", "strength", "p"])
    caption = (
        f"Purity is the share of trials that the factor sorts as the clusters do, and chance its "
        f"mean over {N_PERMUTATIONS} shuffles. Strength runs from 0 (chance) to 1: the cut follows "
        f"a factor from {MOSTLY}, and partly from {PARTLY}. Amplitude counts only partly where the "
        "shape of the spectrum differs too."
    )
    remedies = [
        f"For {e.factor}: {REMEDIES[e.factor]}." for e in found.confounds if e.follows != "no"
    ]
    table = Table("explanations", "What else the cut follows", frame, caption, digits=2)
    return [table, remedies] if remedies else [table]


def _choice(found: Discovery) -> list[Block]:
    selection = found.selection
    rows = [
        (selection.views[cut.view].name, cut.method, cut.n_clusters, cut.evidence, each.overall)
        for cut, each in zip(selection.cuts, selection.stabilities, strict=True)
    ]
    frame = pd.DataFrame(rows, columns=["view", "method", "k", "evidence", "stability"])
    caption = (
        f"The first was chosen because {selection.reason}. Evidence sums the gaps, less "
        f"{CLUSTER_COST} for each; above {MIN_EVIDENCE:g} it is clear."
    )
    bold = frozenset((0, column) for column in range(frame.shape[1]))
    steps = [
        f"{view.name}: {', '.join(step.name for step in view.embedding.chain.steps)}, "
        f"then {view.points.shape[1]} principal components"
        for view in selection.views
    ]
    return [
        Table("candidates", "The choice and the runners-up", frame, caption, True, 2, bold),
        Picture(
            "search",
            "The evidence for each number of clusters",
            partial(figures.draw_search, found),
            "The better of k-means and a Gaussian mixture in each view. The p-value repeats this "
            "whole search on single populations with the data's spread and autocorrelation.",
            (7, 3.2),
        ),
        "The views, as feature steps:",
        steps,
    ]


def _preparation(notes: Sequence[str]) -> list[Block]:
    bad = of_kind(notes, "bad_channel")
    columns = {
        "file": "recording",
        "channel": "channel",
        "cause": "cause",
        "start": "from (s)",
        "stop": "until (s)",
        "fate": "it was",
    }
    frame = pd.DataFrame([note.values for note in bad], columns=list(columns)).rename(
        columns=columns
    )
    caption = (
        "With no times, a channel is bad throughout. One that is left out is so in "
        "every recording. "
        "--set dataset.find_bad_channels=false stops the search."
    )
    table = Table(
        "bad_channels", "Bad channels", frame.replace([-np.inf, np.inf], np.nan), caption, digits=0
    )
    return [[note for note in notes if note not in bad], *[table] * bool(bad)]


def outlier_blocks(found: Discovery) -> list[Block]:
    rows = np.flatnonzero(found.labels < 0).tolist()
    listed = [
        (row, place_of(found.trials.metadata, row), found.assigned["outlier"][row]) for row in rows
    ]
    frame = pd.DataFrame(listed[:_OUTLIERS_SHOWN], columns=["trial", "place", "reason"])
    caption = "labels.csv lists the rest." if len(rows) > _OUTLIERS_SHOWN else ""
    return [Table("outliers", "Outliers (cluster -1)", frame, caption)] if len(rows) else []


def prediction_page(name: str, model: Model, trials: Trials, assigned: pd.DataFrame) -> Page:
    labels, before = assigned["cluster"].to_numpy(), model.neighbours.labels
    clusters = np.unique(before[before >= 0])
    sizes, n_outliers = [np.sum(labels == cluster) for cluster in clusters], np.sum(labels < 0)
    frame = pd.DataFrame(
        {
            "cluster": clusters,
            "trials": sizes,
            "share": np.divide(sizes, len(labels)),
            "share in the model": [np.mean(before == cluster) for cluster in clusters],
            "mean confidence": [assigned["confidence"][labels == c].mean() for c in clusters],
        }
    )
    shares = [f"{n} to cluster {cluster}" for cluster, n in zip(clusters, sizes, strict=True) if n]
    shares += [f"{n_outliers} to the outliers"] if n_outliers else []
    answer = [f"The {len(labels)} trials were assigned: {joined(shares)}."]
    if n_outliers > UNLIKE * len(labels):
        answer.append(
            "So many outliers mean that these trials are unlike the model's: check their unit, "
            "reference and filters."
        )
    answer += [f"When the model was fitted: {sentence}" for sentence in model.conclusion[:1]]
    table = Table("clusters", "The new trials by cluster", frame, in_terminal=True, digits=2)
    notes = [*trials.provenance.notes, "Offsets and outliers were treated as in the model's fit."]
    sections = [
        Section("The clusters", [table, timeline(trials, labels), *cross_table(trials, labels)]),
        Section("What the model's own report said", list(model.conclusion)),
        Section("Preparation", _preparation(notes)),
    ]
    return Page(f"Clusters assigned in {name}", answer, sections)
