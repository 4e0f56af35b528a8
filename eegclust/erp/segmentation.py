"""From the subjects' labels to each group's labels and windows, and how far those can move."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from eegclust.cluster.inputs import SAME
from eegclust.datasets.channels import find_channels
from eegclust.erp.cspa import PARTITIONERS
from eegclust.erp.ensemble import CONSENSUS, Ensemble, Labelings, SubjectTask
from eegclust.erp.erps import Erps
from eegclust.erp.maps import correlations, field_power
from eegclust.erp.settings import Component, ErpAnalysis, WindowRule
from eegclust.support.hashing import derive_seed

MAX_CORRELATION = 1 - 1e-7
"""Keeps Fisher's transform finite for identical maps."""
TIME_SLACK = 1e-3
"""The share of a sample by which a stored time may miss a round one."""
INTERVAL = (2.5, 97.5)
SPREAD_COLUMNS = ("start_low_ms", "start_high_ms", "end_low_ms", "end_high_ms", "found_share")


@dataclass(frozen=True)
class Window:
    """First and last sample time in ms. If not found they are NaN, and `reason` says why.

    `similarity` is the window's inner similarity, or else the best that a rejected run had.
    """

    start: float = np.nan
    end: float = np.nan
    similarity: float = np.nan
    reason: str = ""


def between(times: np.ndarray, start: float, end: float) -> np.ndarray:
    """Which samples lie in start..end, both included."""
    slack = TIME_SLACK * (times[1] - times[0])
    return (times >= start - slack) & (times <= end + slack)


def unbroken_runs(labels: np.ndarray) -> list[slice]:
    edges = [0, *(np.flatnonzero(np.diff(labels)) + 1), len(labels)]
    return [slice(a, b) for a, b in pairwise(edges) if labels[a] >= 0]


def inner_similarity(maps: np.ndarray, average: str = "fisher") -> float:
    """The average correlation over all pairs of at least two maps. Its sign counts."""
    r = correlations(maps)[~np.tri(len(maps), dtype=bool)]
    if average == "mean":
        return float(r.mean())
    return float(np.tanh(np.arctanh(r.clip(-MAX_CORRELATION, MAX_CORRELATION)).mean()))


def find_window(
    maps: np.ndarray,
    labels: np.ndarray,
    times: np.ndarray,
    component: Component,
    picks: list[int],
    rule: WindowRule,
) -> Window:
    """The run that shares most samples with the search interval, of those that pass the rule.

    `maps` is one condition's (n_times, n_channels), and `picks` the component's channels.
    """
    inside = between(times, component.start, component.end)
    slack = TIME_SLACK * (times[1] - times[0])

    def duration(run: slice) -> float:
        return times[run.stop - 1] - times[run.start]

    def similarity(run: slice) -> float:
        return round(inner_similarity(maps[run], rule.similarity), 10)  # So that equals tie.

    def not_found(reason: str, seen: list[slice]) -> Window:
        return Window(similarity=max(map(similarity, seen), default=np.nan), reason=reason)

    near = [run for run in unbroken_runs(labels) if inside[run].any() and duration(run) > 0]
    long = [run for run in near if duration(run) >= rule.min_duration - slack]
    if not long:
        longest = max(map(duration, near), default=0)
        reason = f"the longest run there lasts {longest:.0f} ms, under {rule.min_duration:g} ms"
        return not_found(reason, near)
    placed = [run for run in long if 2 * inside[run].sum() >= min(len(inside[run]), inside.sum())]
    if not placed:
        return not_found("every long enough run lies mostly outside the search interval", long)
    sign = {"positive": 1, "negative": -1, None: 0}[component.sign]
    zero = SAME * np.abs(maps).max()
    signed = [run for run in placed if not sign or sign * maps[run][:, picks].mean() > zero]
    if not signed:
        return not_found(f"no run is {component.sign} at {', '.join(component.channels)}", placed)
    ranked = [(inside[run].sum(), similarity(run), run) for run in signed]
    steady = [entry for entry in ranked if entry[1] >= rule.min_similarity]
    if not steady:
        return not_found(f"no run's maps reach a similarity of {rule.min_similarity:g}", signed)
    _, best, run = max(steady, key=lambda entry: entry[:2])
    return Window(float(times[run.start]), float(times[run.stop - 1]), best)


def picks_of(component: Component, ch_names: Sequence[str]) -> list[int]:
    return find_channels(component.channels, ch_names, f"{component.name}: the data")


def subject_tasks(
    erps: Erps, ensemble: Ensemble, ks: Sequence[int], seed: int
) -> list[SubjectTask]:
    """A subject's seed derives from when its field peaks, which no name, order or unit changes."""
    stacked = erps.data.reshape(len(erps.subjects), -1, len(erps.ch_names))
    peaks = ((power >= power.max() * (1 - SAME)).argmax() for power in map(field_power, stacked))
    return [
        SubjectTask(name, maps, ensemble, tuple(ks), derive_seed(seed, int(peak)))
        for name, maps, peak in zip(erps.subjects, stacked, peaks, strict=True)
    ]


@dataclass(frozen=True, eq=False)
class Segmentation:
    """The subjects' labels under one method, and all that follows from them."""

    erps: Erps
    settings: ErpAnalysis
    labelings: Sequence[Labelings]
    method: str = CONSENSUS

    def labels(self, subjects: Sequence[int] | np.ndarray, k: int) -> np.ndarray:
        """The consensus of these subjects, of shape (n_conditions, n_times)."""
        votes = np.array([self.labelings[subject][self.method][k] for subject in subjects])
        merged = PARTITIONERS[self.settings.partitioner](votes, k) if len(votes) > 1 else votes[0]
        return merged.reshape(self.erps.data.shape[1:3])

    def group_windows(self, k: int) -> pd.DataFrame:
        """A row per group, condition and component."""
        return pd.DataFrame(
            {"group": group, **row}
            for group, subjects in self.erps.members.items()
            for row in self._rows(subjects, k)
        )

    def subject_windows(self, k: int) -> pd.DataFrame:
        """A row per subject, condition and component, from the subject's own labels and data."""
        return pd.DataFrame(
            {"group": self.erps.groups[index], "subject": subject, **row}
            for index, subject in enumerate(self.erps.subjects)
            for row in self._rows([index], k)
        )

    def spread(self, k: int, seed: int) -> pd.DataFrame:
        """For each row of `group_windows`, the borders' 95% intervals over resampled subjects.

        The intervals are those of the resamples in which the window was found.
        """
        rows = []
        for group, subjects in self.erps.members.items():
            rng = np.random.default_rng(derive_seed(seed, "bootstrap", group))
            pool = sorted(subjects, key=lambda i: self.labelings[i][self.method][k].tolist())
            n_draws = self.settings.n_bootstrap if len(subjects) > 1 else 0
            borders = np.empty(
                (n_draws, len(self.erps.conditions) * len(self.settings.components), 2)
            )
            for draw, drawn in zip(
                borders, rng.choice(pool, (n_draws, len(subjects))), strict=True
            ):
                draw[:] = [(window.start, window.end) for *_, window in self._windows(drawn, k)]
            rows += [_spread(draws) for draws in borders.swapaxes(0, 1)]
        return pd.DataFrame(rows, columns=SPREAD_COLUMNS, dtype=float)

    def _windows(
        self, subjects: Sequence[int] | np.ndarray, k: int
    ) -> Iterator[tuple[str, str, Window]]:
        erps = self.erps
        shares = np.bincount(subjects, minlength=len(erps.subjects)) / len(subjects)
        average = np.tensordot(shares, erps.data, 1)
        for name, maps, labels in zip(
            erps.conditions, average, self.labels(subjects, k), strict=True
        ):
            for component in self.settings.components:
                picks = picks_of(component, erps.ch_names)
                window = find_window(maps, labels, erps.times, component, picks, self.settings)
                yield name, component.name, window

    def _rows(self, subjects: Sequence[int] | np.ndarray, k: int) -> Iterator[dict[str, Any]]:
        for condition, component, window in self._windows(subjects, k):
            yield {
                "condition": condition,
                "component": component,
                "start_ms": window.start,
                "end_ms": window.end,
                "duration_ms": window.end - window.start,
                "similarity": window.similarity,
                "reason": window.reason,
            }


def _spread(draws: np.ndarray) -> list[float]:
    found = draws[~np.isnan(draws[:, 0])]
    limits = np.percentile(found, INTERVAL, axis=0).T.ravel() if len(found) else [np.nan] * 4
    return [*limits, len(found) / len(draws) if len(draws) else np.nan]
