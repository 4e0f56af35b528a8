"""The whole method, from averages to windows and tests, with the optional steps that tune it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score, rand_score

from eegclust.datasets.names import listed
from eegclust.engine.executor import Executor
from eegclust.erp.amplitudes import amplitude_tests, mean_amplitudes, spans_to_test
from eegclust.erp.cspa import by_linkage
from eegclust.erp.ensemble import (
    CONSENSUS,
    Ensemble,
    Labelings,
    SubjectTask,
    cluster_subjects,
    ensemble_of,
    runs_of,
    subject_maps,
)
from eegclust.erp.erps import Erps
from eegclust.erp.maps import centred, has_field
from eegclust.erp.segmentation import Segmentation, between, picks_of, subject_tasks
from eegclust.erp.settings import MAX_CLUSTERS, ErpAnalysis
from eegclust.support.errors import InputError

MAX_MAPS = 10_000
"""Conditions times samples. A subject takes about 16 bytes times the square of this."""
TUNING_K = 7
"""The number of clusters at which methods and runs are chosen while k is still open."""
REFERENCES = ("modified_kmeans", "modified_kmeans_signed")
MIN_RAND = 0.7
MOST_RUNS = 20
STABLE_RAND = 0.9
AUTO_KS = range(2, 11)
GOOD_SIMILARITY = 0.95
PLATEAU = 0.03
"""How much a curve may still change where it is called level."""


@dataclass(frozen=True, eq=False)
class Analysis:
    """All that the method found. Times are in ms; a window that was not found has a `reason`."""

    erps: Erps
    settings: ErpAnalysis
    n_clusters: int
    ensemble: Ensemble
    labels: dict[str, np.ndarray]
    """By group, of shape (n_conditions, n_times)."""
    subject_labels: np.ndarray
    windows: pd.DataFrame
    average_windows: pd.DataFrame
    """The windows of the condition average, if the tests asked for them."""
    subject_windows: pd.DataFrame
    windows_by_k: pd.DataFrame
    similarity_by_k: pd.Series
    spans: pd.DataFrame
    """Where amplitudes were measured, by group, condition and component."""
    amplitudes: pd.DataFrame
    statistics: pd.DataFrame
    agreement: pd.DataFrame
    notes: tuple[str, ...]

    def mean_maps(self) -> dict[tuple[str, str, str], np.ndarray]:
        """By group, condition and component, the grand average's map over the window."""
        maps = {}
        for row in self.windows.dropna(subset="start_ms").itertuples():
            average = self.erps.grand_average(row.group)[self.erps.conditions.index(row.condition)]
            inside = between(self.erps.times, row.start_ms, row.end_ms)
            maps[row.group, row.condition, row.component] = centred(average[inside].mean(axis=0))
        return maps

    @property
    def method(self) -> str:
        return CONSENSUS if len(self.ensemble) > 1 else next(iter(self.ensemble))


def analyse(erps: Erps, settings: ErpAnalysis, seed: int, executor: Executor) -> Analysis:
    """Cluster each subject, merge them, and find and test the windows."""
    check_analysis(erps, settings)
    notes: list[str] = []
    ensemble, agreement = _tuned_ensemble(erps, settings, seed, executor, notes)

    def segment(erps: Erps, ks: list[int]) -> Segmentation:
        return Segmentation(
            erps, settings, cluster_subjects(subject_tasks(erps, ensemble, ks, seed), executor)
        )

    ks = ks_to_try(erps, settings)
    stacked = segment(erps, ks)
    curve = similarity_curve(stacked, ks)
    k = _chosen_k(curve, notes) if settings.n_clusters == "auto" else settings.n_clusters
    windows = stacked.group_windows(k).join(stacked.spread(k, seed))
    measured = [component for component in settings.components if component.channels]
    average = windows[:0]
    if measured and settings.test_window == "average":
        pooled = segment(erps.condition_average(), [k])
        average = pooled.group_windows(k).join(pooled.spread(k, seed))
    spans = spans_to_test(settings.test_window, measured, windows, average)
    amplitudes = mean_amplitudes(erps, measured, spans)
    by_k = pd.concat({k: stacked.group_windows(k) for k in ks}, names=["n_clusters"])
    return Analysis(
        erps=erps,
        settings=settings,
        n_clusters=k,
        ensemble=ensemble,
        labels={group: stacked.labels(subjects, k) for group, subjects in erps.members.items()},
        subject_labels=np.array([stacked.labels([i], k) for i in range(len(erps.subjects))]),
        windows=windows,
        average_windows=average,
        subject_windows=stacked.subject_windows(k),
        windows_by_k=by_k.reset_index("n_clusters").reset_index(drop=True),
        similarity_by_k=curve,
        spans=spans,
        amplitudes=amplitudes,
        statistics=amplitude_tests(erps, amplitudes),
        agreement=method_agreement(stacked.labelings, k) if agreement is None else agreement,
        notes=(*notes, *_cautions(erps, settings, spans)),
    )


def check_ensemble(settings: ErpAnalysis) -> None:
    methods = ensemble_of(settings.ensemble)
    if settings.select_methods and not set(methods) & set(REFERENCES):
        raise InputError("`select_methods` compares with modified_kmeans. Add it to the ensemble.")


def check_analysis(erps: Erps, settings: ErpAnalysis) -> None:
    """Refuse before any work what these data cannot give."""
    check_ensemble(settings)
    n_conditions, n_times = erps.data.shape[1:3]
    if n_conditions * n_times > MAX_MAPS:
        raise InputError(
            f"{n_conditions} conditions of {n_times} samples are more than the {MAX_MAPS} maps "
            "that a subject may have. Resample, crop with tmin and tmax, or give fewer "
            "conditions."
        )
    for component in settings.components:
        picks_of(component, erps.ch_names)
        if between(erps.times, component.start, component.end).sum() < 2:
            raise InputError(
                f"The search interval of {component.name}, {component.start:g} to "
                f"{component.end:g} ms, holds under two samples: the data runs from "
                f"{erps.times[0]:.0f} to {erps.times[-1]:.0f} ms. Give the interval in ms."
            )
    k = AUTO_KS.stop if settings.n_clusters == "auto" else settings.n_clusters
    counts = _usable_maps(erps)
    if counts.min() < k:
        subject, condition = np.unravel_index(counts.argmin(), counts.shape)
        raise InputError(
            f"Subject {erps.subjects[subject]} has {counts.min()} samples in condition "
            f"{erps.conditions[condition]} at which the channels differ: too few for {k} clusters. "
            "Leave that subject out, or ask for fewer clusters."
        )


def ks_to_try(erps: Erps, settings: ErpAnalysis) -> list[int]:
    if settings.n_clusters == "auto":
        return [*AUTO_KS, AUTO_KS.stop]
    k, margin = settings.n_clusters, settings.neighbouring_k
    most = min(k + margin, MAX_CLUSTERS, _usable_maps(erps).min())
    return list(range(max(2, k - margin), most + 1))


def _usable_maps(erps: Erps) -> np.ndarray:
    return np.array([has_field(subject).sum(axis=1) for subject in erps.data])


def _tuned_ensemble(
    erps: Erps, settings: ErpAnalysis, seed: int, executor: Executor, notes: list[str]
) -> tuple[Ensemble, pd.DataFrame | None]:
    """The methods with their runs, and the table by which they were selected, if they were."""
    k = TUNING_K if settings.n_clusters == "auto" else settings.n_clusters
    ensemble = ensemble_of(
        settings.ensemble, None if settings.n_runs == "auto" else settings.n_runs
    )
    agreement = None
    if settings.select_methods:
        agreement = method_agreement(
            cluster_subjects(subject_tasks(erps, ensemble, [k], seed), executor), k
        )
        for method in agreement.loc[~agreement["passes"].astype(bool), "member"]:
            notes.append(f"{method} was left out: it agrees too little with modified k-means.")
            del ensemble[method]
    if settings.n_runs == "auto":
        random = {method: runs for method, runs in ensemble.items() if runs > 1}
        curves = stability_curves(grand_average_task(erps, random, k, seed))
        for method in random:
            if (runs := stable_runs(curves, method)) is None:
                notes.append(f"{method} did not become stable; {MOST_RUNS} runs are merged.")
            ensemble[method] = runs or MOST_RUNS
    return ensemble, agreement


def grand_average_task(erps: Erps, ensemble: Ensemble, k: int, seed: int) -> SubjectTask:
    return SubjectTask("grand average", np.vstack(erps.data.mean(axis=0)), ensemble, (k,), seed)


def _chosen_k(curve: pd.Series, notes: list[str]) -> int:
    k = level_k(curve)
    if k is None:
        k = int(curve[list(AUTO_KS)].idxmax())
        notes.append(f"No number of clusters meets the rule for `auto`; k = {k} comes nearest.")
    notes.append(
        f"k = {k} was chosen by the windows' similarity, which often barely depends on k. "
        "Check the windows at other k."
    )
    return k


def _cautions(erps: Erps, settings: ErpAnalysis, spans: pd.DataFrame) -> list[str]:
    notes = []
    unmeasured = [component.name for component in settings.components if not component.channels]
    fixed = list(spans.loc[spans["window"] == "fixed", "component"].unique())
    if fixed and settings.test_window != "fixed":
        notes.append(
            f"No {settings.test_window.replace('_', '-')} window was found for {listed(fixed)}, so "
            "amplitudes are measured and tested over the whole search interval."
        )
    if settings.test_window == "per_condition":
        notes.append(
            "Each condition is measured in a window of its own. A difference between the windows "
            "then looks like an effect, and p values are too small."
        )
    if unmeasured:
        notes.append(f"No amplitudes for {listed(unmeasured)}: name channels to get them.")
    if len(erps.subjects) == len(erps.members):
        notes.append("One subject per group gives windows, but neither intervals nor tests.")
    if n_flat := erps.data[..., 0].size - _usable_maps(erps).sum():
        notes.append(f"{n_flat} maps are the same on all channels, and belong to no cluster.")
    constant = np.argwhere(np.ptp(erps.data, axis=(1, 2)) == 0)
    if len(constant):
        names = listed(dict.fromkeys(erps.ch_names[channel] for _, channel in constant))
        notes.append(f"Constant in at least one subject, as only a reference should be: {names}.")
    return notes


def method_agreement(labelings: Sequence[Labelings], k: int) -> pd.DataFrame:
    """How each method agrees with modified k-means over subjects; empty if that was not run.

    Random labels reach a Rand index of about 0.7, so the adjusted one stands beside it.
    """
    reference = next((name for name in REFERENCES if name in labelings[0]), None)
    rows = []
    for method in labelings[0]:
        if reference is None or method in (reference, CONSENSUS):
            continue
        pairs = [(subject[reference][k], subject[method][k]) for subject in labelings]
        rand = np.array([rand_score(*pair) for pair in pairs])
        adjusted = np.mean([adjusted_rand_score(*pair) for pair in pairs])
        n_similar = int((rand >= MIN_RAND).sum())
        rows.append((method, n_similar, rand.mean(), adjusted, 2 * n_similar >= len(pairs)))
    return pd.DataFrame(rows, columns=["member", "n_similar", "rand", "adjusted_rand", "passes"])


def stability_curves(task: SubjectTask, distances: np.ndarray | None = None) -> pd.DataFrame:
    """For r = 2..20, the Rand index of run r with run r - 1, and of r merged runs with r - 1."""
    maps, (k,), rows = subject_maps(task, distances), task.ks, []
    for method in task.ensemble:
        runs = np.array(list(runs_of(method, maps, k, MOST_RUNS, task.seed)))
        merged = [by_linkage(runs[:count], k) for count in range(1, MOST_RUNS + 1)]
        rows += [
            (method, i + 1, rand_score(runs[i], runs[i - 1]), rand_score(merged[i], merged[i - 1]))
            for i in range(1, MOST_RUNS)
        ]
    return pd.DataFrame(rows, columns=["member", "n_runs", "raw", "stabilised"])


def stable_runs(curves: pd.DataFrame, method: str) -> int | None:
    """The fewest runs at which the stabilised curve is high and level, if there are any."""
    curve = curves[curves["member"] == method].set_index("n_runs")["stabilised"]
    for count in range(3, MOST_RUNS):
        around = curve.loc[count - 1 : count + 1]
        if around.min() >= STABLE_RAND and (around - curve[count]).abs().max() <= PLATEAU:
            return count
    return None


def similarity_curve(segmentation: Segmentation, ks: Sequence[int]) -> pd.Series:
    """By k, the windows' mean inner similarity with no limit on it. A missing window counts 0."""
    ungated = segmentation.settings.model_copy(update={"min_similarity": -1})
    lenient = Segmentation(segmentation.erps, ungated, segmentation.labelings)
    tables = {k: lenient.group_windows(k) for k in ks}
    means = {k: t["similarity"].where(t["reason"] == "", 0).mean() for k, t in tables.items()}
    return pd.Series(means, name="mean_similarity").rename_axis("n_clusters")


def level_k(curve: pd.Series) -> int | None:
    """The fewest clusters whose windows are good, and about as good as with one more."""
    for k in AUTO_KS:
        if curve[k] >= GOOD_SIMILARITY and abs(curve[k + 1] - curve[k]) <= PLATEAU:
            return k
    return None
