"""Offsets and outliers. Every limit is a ratio to the other trials, never a voltage."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from eegclust.datasets.trials import Trials
from eegclust.features.scaling import Center
from eegclust.support.errors import InputError

MIN_SAMPLES = 16
"""Trials shorter than this are rows of features, not waveforms."""
OUTLYING = 3.0
"""An outlier swings, or lies from its neighbours, this many times as far as the bulk does."""
FLAT = 0.05
"""A channel is flat where it swings less than this share of what it does in quiet trials."""
BULK = 0.85
"""The quantile that bounds the bulk. More than the rest are a population, not outliers."""
TINY_SHARE = 0.02


def prepared(trials: Trials, center: bool) -> Trials:
    broken = np.flatnonzero(~np.isfinite(swings(trials)).all(axis=1))
    if broken.size:
        raise InputError(
            f"There are missing samples in {trials._place(broken[0])}, and the clusters cannot be "
            "tested with them. Give `missing: drop` or `missing: fill`."
        )
    if trials.axis == "time" and trials.data.shape[2] < MIN_SAMPLES:
        return replace(trials, axis="feature", sfreq=None)
    if trials.axis != "time" or not center:
        return trials
    centred = replace(trials, data=Center().transform(trials.data))
    return centred._noting("Each channel's offset was removed from each trial (`center`).")


def swings(trials: Trials) -> np.ndarray:
    """Peak to peak, of shape (n_trials, n_channels)."""
    return np.ptp(trials.data, axis=2)


@dataclass(frozen=True)
class SwingLimits:
    """The least and the greatest peak-to-peak amplitude that each channel may have."""

    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(cls, trials: Trials, wanted: bool) -> "SwingLimits":
        n_channels = trials.data.shape[1]
        if not wanted or trials.axis != "time":
            return cls(np.zeros(n_channels), np.full(n_channels, np.inf))
        quiet = np.quantile(swings(trials), 1 - BULK, axis=0, method="higher")
        lively = np.quantile(swings(trials), BULK, axis=0, method="lower")
        return cls(FLAT * quiet, np.where(lively > 0, OUTLYING * lively, np.inf))

    def breaches(self, trials: Trials) -> np.ndarray:
        """Why each trial is an outlier, or ""."""
        swing, reasons = swings(trials), np.full(len(trials), "", dtype=object)
        for what, beyond in (("flat", swing < self.low), ("large swing", swing > self.high)):
            for row in np.flatnonzero(beyond.any(axis=1)):
                reasons[row] = f"{what} in {trials.ch_names[beyond[row].argmax()]}"
        return reasons


def smallest_cluster(n_trials: int) -> int:
    return max(1, min(3, n_trials // 10), round(TINY_SHARE * n_trials))


def isolation(points: np.ndarray) -> tuple[np.ndarray, float]:
    """How far each point must reach to fill the smallest cluster, and the reach that is too far."""
    reach = KDTree(points).query(points, [max(2, smallest_cluster(len(points)))])[0][:, 0]
    # Among near copies, or along a line, the bulk has hardly any reach; the spread stands in.
    spread = np.sqrt(points.var(axis=0).sum())
    return reach, OUTLYING * max(float(np.quantile(reach, BULK)), spread / 4)
