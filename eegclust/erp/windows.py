"""The window rule: which unbroken run of one cluster is a component."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from eegclust.cluster.inputs import SAME
from eegclust.erp.maps import correlations
from eegclust.erp.settings import Component, WindowRule

MAX_CORRELATION = 1 - 1e-7
"""Keeps Fisher's transform finite for identical maps."""
TIME_SLACK = 1e-3
"""The share of a sample by which a stored time may miss a round one."""


@dataclass(frozen=True)
class Window:
    """First and last sample time in ms. If not found they are NaN, and `reason` says why.

    `similarity` is the window's inner similarity, or else the best that a rejected run had.
    """

    start: float = np.nan
    end: float = np.nan
    similarity: float = np.nan
    reason: str = ""

    @property
    def found(self) -> bool:
        return not self.reason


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
