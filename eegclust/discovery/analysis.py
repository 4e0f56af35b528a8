"""The whole job: prepare, choose, test, explain, and assign every trial."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from eegclust.cluster.base import Clusterer
from eegclust.datasets.trials import Trials
from eegclust.discovery.confounds import Confound, find_confounds
from eegclust.discovery.density import pair_gaps
from eegclust.discovery.model import (
    N_NEIGHBOURS,
    Model,
    NearestNeighbours,
    assignments,
    reading_of,
    sphering,
)
from eegclust.discovery.outliers import SwingLimits, isolation
from eegclust.discovery.selection import Selection, in_tiny_cluster, p_value_of, select
from eegclust.discovery.settings import ClusterSettings
from eegclust.discovery.stability import STABLE
from eegclust.discovery.table import FeatureTable
from eegclust.discovery.views import Sample
from eegclust.engine.executor import Executor
from eegclust.support.errors import InputError
from eegclust.support.hashing import derive_seed
from eegclust.support.notes import Note, as_notes

MIN_TRIALS = 8
ALPHA = 0.05
Verdict = Literal["separate clusters", "continuum", "no structure"]


@dataclass(frozen=True)
class Discovery:
    """What was found in a data set.

    Attributes
    ----------
    assigned : a row per trial, with its `cluster`, `confidence`, and the reason if an `outlier`.
    members : the trials that were fitted and have a cluster. Descriptions rest on these.
    points : where the members lie in the chosen view.
    cluster_stability : by the clusters' final numbers.
    null : the evidence in each surrogate; empty if the data have no gap to test.
    shown : which trials' labels the method was given.
    """

    settings: ClusterSettings
    table: FeatureTable
    assigned: pd.DataFrame
    members: np.ndarray
    points: np.ndarray
    selection: Selection
    cluster_stability: dict[int, float]
    p_value: float
    null: np.ndarray
    confounds: list[Confound]
    model: Model
    shown: np.ndarray

    @property
    def trials(self) -> Trials:
        """Their labels and metadata, with no samples."""
        return self.table.trials

    @property
    def labels(self) -> np.ndarray:
        return self.assigned["cluster"].to_numpy()

    @property
    def member_labels(self) -> np.ndarray:
        return self.labels[self.members]

    @property
    def clusters(self) -> list[int]:
        return np.unique(self.member_labels).tolist()

    @property
    def stability(self) -> float:
        return self.selection.stabilities[0].overall

    @property
    def verdict(self) -> Verdict:
        if self.p_value < ALPHA:
            return "separate clusters"
        return "continuum" if self.stability >= STABLE else "no structure"

    @property
    def notes(self) -> tuple[Note, ...]:
        """What was done to the trials, from reading them on."""
        notes = [*self.trials.provenance.notes, *self.table.notes()]
        if by := self.settings.align:
            notes.append(
                Note(f"Each {by} was recentred on its own mean (`align`).", "align", by=by)
            )
        if self.settings.outliers:
            count, what = (
                int(np.sum(self.labels < 0)),
                "Outliers, labelled -1 and left out of the fit",
            )
            text = f"{what} (`outliers`): {count} of {len(self.trials)} trials."
            notes.append(Note(text, "outliers", count=count))
        if np.sum(self.labels >= 0) > len(self.members):
            count = len(self.model.neighbours.labels)
            text = (
                f"A random {count} trials were clustered and assessed (`max_trials`); the others "
                "joined the cluster of their nearest neighbours."
            )
            notes.append(Note(text, "sample", count=count))
        return as_notes(*notes)

    def gaps(self) -> np.ndarray:
        """Between each two of `clusters`; infinite on the diagonal."""
        gaps = pair_gaps(self.points, np.searchsorted(self.clusters, self.member_labels))
        return gaps + np.diag(np.full(len(gaps), np.inf))

    def assessment(self) -> dict[str, Any]:
        """The content of `assessment.json`."""
        clusters = [
            {
                "cluster": cluster,
                "size": int(np.sum(self.labels == cluster)),
                "stability": _number(self.cluster_stability[cluster]),
                "gap": _number(gap),
            }
            for cluster, gap in zip(self.clusters, self.gaps().min(axis=1), strict=True)
        ]
        return {
            "verdict": self.verdict,
            "n_clusters": len(clusters),
            "n_clusters_asked": self.settings.n_clusters,
            "stability": _number(self.stability),
            "p_value": _number(self.p_value),
            "follows": [each.factor for each in self.confounds if each.follows == "yes"],
            "n_trials": len(self.trials),
            "n_outliers": int(np.sum(self.labels < 0)),
            "view": self.selection.view.name,
            "method": self.selection.cut.method,
            "evidence": _number(self.selection.evidence),
            "n_surrogates": len(self.null),
            "resampled_by": self.selection.resampled_by,
            "clusters": clusters,
            "explanations": [
                {"factor": each.factor, "follows": each.follows}
                | {key: _number(getattr(each, key)) for key in ("purity", "strength", "p_value")}
                for each in self.confounds
            ],
        }


def discover(
    table: FeatureTable, settings: ClusterSettings, estimator: Clusterer | None, executor: Executor
) -> Discovery:
    """Cluster the table's trials by the default search, or by the estimator of `settings.method`.

    Their labels are read only if `settings.labels` says that they are meant as a guide.
    """
    check_count(len(table), settings, "")
    guide, swing = _guide(table.trials, settings), table.get("swing")
    limits = SwingLimits.of(swing, settings.outliers and table.layout.kind == "time")
    reasons = np.where(guide >= 0, "", limits.breaches(swing, table.layout.ch_names))
    sample = _sample(table, np.flatnonzero(reasons == ""), guide, settings)
    selection = select(
        sample, settings, estimator, guide[sample.rows] if settings.labels else None, executor
    )
    p_value, null = p_value_of(selection, sample, settings, executor)

    numbers = _final_numbers(selection.cut.labels, settings)
    points = np.zeros((len(table), selection.view.points.shape[1]))
    points[sample.pool] = selection.view.embedding.points(table, sample.pool)
    assigned, neighbours = _assigned(sample, selection, numbers, points, reasons, guide, settings)
    members = sample.rows[neighbours.labels >= 0]
    labels, seed = assigned["cluster"].to_numpy(), derive_seed(settings.seed, "dull")
    model = Model(
        reading=reading_of(settings.dataset, table),
        layout=table.layout,
        center=settings.center,
        limits=limits,
        embedding=selection.view.embedding,
        neighbours=neighbours,
        method=settings.method.name if settings.method else "auto",
        left_out=tuple(table.study.left_out),
        step=table.columns.step,
    )
    return Discovery(
        settings=settings,
        table=table,
        assigned=assigned,
        members=members,
        points=points[members],
        selection=selection,
        cluster_stability={
            new: selection.stabilities[0].clusters[old] for old, new in numbers.items()
        },
        p_value=p_value,
        null=null,
        confounds=find_confounds(table, members, labels[members], seed),
        model=model,
        shown=guide >= 0,
    )


def _assigned(
    sample: Sample,
    selection: Selection,
    numbers: dict[int, int],
    points: np.ndarray,
    reasons: np.ndarray,
    guide: np.ndarray,
    settings: ClusterSettings,
) -> tuple[pd.DataFrame, NearestNeighbours]:
    """The sample's trials by the chosen cut, and the others by their neighbours in the sample."""
    fitted, in_view = sample.rows, sample.rows[selection.view.rows]
    labels, stayed, confidence = np.full(len(points), -1), *np.zeros((2, len(points)))
    labels[in_view] = [numbers.get(label, -1) for label in selection.cut.labels]
    stayed[in_view] = selection.stabilities[0].trials
    reasons[in_view[(labels[in_view] < 0) & (selection.cut.labels >= 0)]] = "tiny cluster"
    reasons[fitted[selection.tiny]] = "tiny cluster"
    neighbours = _neighbours(points[fitted], labels[fitted], stayed[fitted], settings.outliers)
    confidence[fitted] = np.where(guide[fitted] >= 0, 1, neighbours.confidence)
    if (rest := np.setdiff1d(sample.pool, fitted)).size:
        labels[rest], confidence[rest] = neighbours.vote(points[rest])
    return assignments(labels, confidence, reasons), neighbours


def check_count(n_trials: int, settings: ClusterSettings, which: str) -> None:
    if n_trials < MIN_TRIALS:
        raise InputError(
            f"Clustering needs at least {MIN_TRIALS} trials, and {settings.dataset.name} has "
            f"{n_trials}{which}. Give more files, or cut shorter trials with --window."
        )


def _guide(trials: Trials, settings: ClusterSettings) -> np.ndarray:
    """The labels that the method may see, and -1 elsewhere."""
    if settings.labels is None:
        return np.full(len(trials), -1)
    if trials.labels is None or len(np.unique(trials.labels[trials.labels >= 0])) < 2:
        raise InputError(f"{settings.labels} must label some trials of at least two classes.")
    if trials.labels.min() >= 0:
        raise InputError(
            f"{settings.labels} labels every trial, so none is left to assign. Leave some blank; "
            "or, to compare clusters with these labels, give --set dataset.labels_file=FILE."
        )
    return trials.labels


def _sample(
    table: FeatureTable, usable: np.ndarray, guide: np.ndarray, settings: ClusterSettings
) -> Sample:
    """At most `max_trials` rows in their order, and every labelled one."""
    check_count(len(usable), settings, " that are not outliers")
    rng = np.random.default_rng(derive_seed(settings.seed, "sample"))
    rows = np.union1d(rng.permutation(usable)[: settings.max_trials], np.flatnonzero(guide >= 0))
    if (distinct := len(set(table.get("digest", rows)))) < (settings.n_clusters or 0):
        raise InputError(
            f"{settings.n_clusters} clusters cannot be made of {distinct} different "
            "trials. Lower -k."
        )
    return Sample(table, rows, usable)


def _final_numbers(labels: np.ndarray, settings: ClusterSettings) -> dict[int, int]:
    """Clusters are numbered by falling size, unless they are the given classes."""
    if settings.labels:
        return {int(label): int(label) for label in np.unique(labels[labels >= 0])}
    kept = labels[(labels >= 0) & ~in_tiny_cluster(labels, settings)]
    kept = kept if len(np.unique(kept)) > 1 else labels[labels >= 0]
    found, first, sizes = np.unique(kept, return_index=True, return_counts=True)
    return {int(found[i]): number for number, i in enumerate(np.lexsort((first, -sizes)))}


def _neighbours(
    points: np.ndarray, labels: np.ndarray, stayed: np.ndarray, outliers: bool
) -> NearestNeighbours:
    """A trial's confidence is the lesser of how often it stayed and how many neighbours agree."""
    inside = labels >= 0
    transform = sphering(points[inside], labels[inside])
    sphered, confidence = points @ transform, np.zeros(len(points))
    count = np.clip(np.unique(labels[inside], return_counts=True)[1].min(), 2, N_NEIGHBOURS + 1)
    nearest = KDTree(sphered[inside]).query(sphered[inside], range(2, count + 1))[1]
    agreeing = np.mean(labels[inside][nearest] == labels[inside, None], axis=1)
    confidence[inside] = np.minimum(stayed[inside], agreeing)
    reach = isolation(sphered[inside])[1] if outliers else np.inf
    return NearestNeighbours(transform, sphered, labels, confidence, np.array(reach))


def _number(value: float) -> float | None:
    return round(float(value), 4) if np.isfinite(value) else None
