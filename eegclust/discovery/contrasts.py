"""What sets each cluster apart from the others."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from eegclust.datasets.trials import Trials
from eegclust.discovery.views import NOMINAL_RATE, TOP_FREQUENCY, spectrum_settings
from eegclust.features.base import Context
from eegclust.features.spectrum import LogSpectrum

BANDS = ("delta", "theta", "alpha", "beta", "gamma")
BAND_EDGES = (0, 4, 8, 13, 30, np.inf)


def spectra(trials: Trials) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies, and the power in dB above the median: (n_trials, n_channels, n_bins)."""
    rate, spectrum = trials.sfreq or NOMINAL_RATE, LogSpectrum(**spectrum_settings(trials))
    log_power = spectrum.fit_transform(trials.data, context=Context(rate))
    return spectrum.frequencies(trials.data.shape[2], rate), 10 / np.log(10) * log_power


@dataclass(frozen=True)
class Contrast:
    """Each cluster against all the others, in one measure of each channel.

    Attributes
    ----------
    columns : the bands, times or other channels that the last axis runs over.
    difference : of the means, in `unit`; shape (n_clusters, n_channels, n_columns).
    effect : that difference in pooled standard deviations (Cohen's d).
    """

    measure: str
    unit: str
    columns: list[str]
    difference: np.ndarray
    effect: np.ndarray

    @classmethod
    def of(
        cls, measure: str, unit: str, columns: list[str], values: np.ndarray, labels: np.ndarray
    ) -> "Contrast":
        differences, effects = [], []
        for cluster in np.unique(labels):
            inside, outside = values[labels == cluster], values[labels != cluster]
            differences.append(inside.mean(axis=0) - outside.mean(axis=0))
            squares = len(inside) * inside.var(axis=0) + len(outside) * outside.var(axis=0)
            spread = np.maximum(np.sqrt(squares / len(values)), np.abs(differences[-1]) / 99)
            effects.append(differences[-1] / np.where(spread > 0, spread, np.inf))
        return cls(measure, unit, columns, np.array(differences), np.array(effects))

    def strongest(self, index: int, count: int = 1) -> list[tuple[int, int]]:
        """The (channel, column) places where the cluster at `index` differs most."""
        size = np.abs(self.effect[index])
        best = size.argmax(axis=1)
        channels = np.argsort(-size.max(axis=1), kind="stable")[:count]
        return [(int(channel), int(best[channel])) for channel in channels]


def contrasts(trials: Trials, labels: np.ndarray, view: str) -> list[Contrast]:
    """The measures in which the clusters are described, the one closest to the view first."""
    n_times = trials.data.shape[2]
    unit, factor = display_unit(trials)
    if trials.axis != "time":
        columns = [
            f"{'bin' if trials.axis == 'frequency' else 'column'} {i}" for i in range(n_times)
        ]
        return [Contrast.of("value", unit, columns, trials.data * factor, labels)]
    found = [_band_contrast(trials, labels)]
    if view == "waveform":
        times = [f"{t:.3f} s" if trials.sfreq else f"sample {t:.0f}" for t in trials.times]
        found.insert(0, Contrast.of("amplitude", unit, times, trials.data * factor, labels))
    if view == "covariance":
        partners = [f"with {name}" for name in trials.ch_names]
        found.append(Contrast.of("correlation", "", partners, _correlations(trials), labels))
        found.sort(key=lambda contrast: -np.abs(contrast.effect).max())
    return found


def trend_share(trials: Trials) -> float:
    """The share of a channel's variance that a straight line explains, in the median trial."""
    ramp, variance = trials.times - trials.times.mean(), trials.data.var(axis=2)
    explained = (trials.data @ ramp) ** 2 / (ramp @ ramp * len(ramp))
    return float(np.median(explained / np.where(variance > 0, variance, np.inf)))


def display_unit(trials: Trials) -> tuple[str, float]:
    """The unit that readers expect, and the factor that leads to it."""
    return {"V": ("µV", 1e6), "T": ("fT", 1e15)}.get(trials.unit, (trials.unit, 1.0))


def _band_contrast(trials: Trials, labels: np.ndarray) -> Contrast:
    frequencies, decibels = spectra(trials)
    names, columns = [], []
    for name, (low, high) in zip(BANDS, pairwise(BAND_EDGES), strict=True):
        inside = (frequencies >= low) & (frequencies < high)
        if inside.any():
            span = f"{low / NOMINAL_RATE:g}-{min(high, TOP_FREQUENCY) / NOMINAL_RATE:g} per sample"
            names.append(name if trials.sfreq else span)
            columns.append(10 * np.log10(np.mean(10 ** (decibels[..., inside] / 10), axis=2)))
    return Contrast.of("power", "dB", names, np.stack(columns, axis=2), labels)


def _correlations(trials: Trials) -> np.ndarray:
    """Of each channel with the later ones, and zero elsewhere, so that a pair counts once."""
    centred = trials.data - trials.data.mean(axis=2, keepdims=True)
    norms = np.linalg.norm(centred, axis=2, keepdims=True)
    centred /= np.where(norms > 0, norms, 1)
    return np.triu(centred @ centred.swapaxes(1, 2), 1)
