"""From the subjects' labels to each group's labels and windows, and how far those can move."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eegclust.cluster.inputs import SAME
from eegclust.datasets.channels import find_channels
from eegclust.erp.cspa import PARTITIONERS
from eegclust.erp.ensemble import CONSENSUS, Ensemble, Labelings, SubjectTask
from eegclust.erp.erps import Erps
from eegclust.erp.maps import field_power
from eegclust.erp.settings import Component, ErpAnalysis
from eegclust.erp.windows import Window, find_window
from eegclust.support.hashing import derive_seed

INTERVAL = (2.5, 97.5)
SPREAD_COLUMNS = ("start_low_ms", "start_high_ms", "end_low_ms", "end_high_ms", "found_share")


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
