"""What `eegclust predict` needs: the preparation, the embedding, and the trials that vote."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import PositiveFloat, PositiveInt
from scipy.spatial import KDTree

from eegclust.config.base import Settings
from eegclust.datasets.channels import VOLTS
from eegclust.datasets.names import listed
from eegclust.datasets.trials import Trials
from eegclust.discovery.outliers import SwingLimits, prepared
from eegclust.discovery.views import Embedding
from eegclust.support.errors import InputError

N_NEIGHBOURS = 10
FAR = "far from all others"


class Layout(Settings):
    """What new trials must share with those that were clustered."""

    ch_names: tuple[str, ...]
    sfreq: PositiveFloat | None
    n_times: PositiveInt
    tmin: float
    unit: str
    axis: Literal["time", "frequency", "feature"]

    @classmethod
    def of(cls, trials: Trials) -> "Layout":
        shared = {name: getattr(trials, name) for name in cls.model_fields if name != "n_times"}
        return cls(n_times=trials.data.shape[2], **shared)

    def conformed(self, trials: Trials) -> Trials:
        """`trials` in this order of channels and this unit, or the reason why they cannot be."""
        trials = self._with_channels(trials)
        if not np.isclose(trials.sfreq or 0, self.sfreq or 0, rtol=1e-4, atol=0):
            theirs, ours = (f"{r:g} Hz" if r else "unknown" for r in (trials.sfreq, self.sfreq))
            option = "resample" if trials.sfreq else "sfreq"
            fix = f"Give --{option} {self.sfreq:g}" if self.sfreq else "Cluster again with --sfreq"
            raise InputError(f"The sampling rate is {theirs}, and the model's is {ours}. {fix}.")
        n_times, rate = trials.data.shape[2], self.sfreq or 1
        if n_times != self.n_times or abs(trials.tmin - self.tmin) * rate > 0.999:
            raise InputError(
                f"The trials have {n_times} samples from {trials.tmin:g} s, and the model's have "
                f"{self.n_times} from {self.tmin:g} s. Give --window, or --tmin and --tmax."
            )
        if trials.unit != self.unit and not {trials.unit, self.unit} <= VOLTS.keys():
            raise InputError(
                f"The unit is {trials.unit or 'unknown'}, and the model's is "
                f"{self.unit or 'unknown'}. Give --set dataset.unit=uV (or V) where it is unknown."
            )
        if trials.unit != self.unit:
            trials = replace(trials, data=trials.data * (VOLTS[trials.unit] / VOLTS[self.unit]))
        return replace(trials, sfreq=self.sfreq, unit=self.unit, axis=self.axis)

    def _with_channels(self, trials: Trials) -> Trials:
        if trials.ch_names == self.ch_names:
            return trials
        theirs = {name.casefold(): row for row, name in enumerate(trials.ch_names)}
        ours = {name.casefold() for name in self.ch_names}
        if missing := [name for name in self.ch_names if name.casefold() not in theirs]:
            raise InputError(
                f"The model needs channels that these trials lack: {listed(missing)}. They have: "
                f"{listed(trials.ch_names)}. Cluster again with the --channels that both share."
            )
        if extra := [name for name in trials.ch_names if name.casefold() not in ours]:
            raise InputError(
                f"These trials have channels that the model lacks: {listed(extra)}. "
                f"Keep only the model's, with --channels {','.join(self.ch_names)}"
            )
        rows = [theirs[name.casefold()] for name in self.ch_names]
        return replace(trials, data=trials.data[:, rows], ch_names=self.ch_names, positions=None)


@dataclass(frozen=True)
class NearestNeighbours:
    """Clustered trials as points. A new point joins the cluster of its nearest ones.

    Attributes
    ----------
    points : shape (n, d), after `sphering`, which makes the clusters round on average.
    reach : a point that is further than this from every voter is an outlier.
    """

    sphering: np.ndarray
    points: np.ndarray
    labels: np.ndarray
    confidence: np.ndarray
    reach: np.ndarray

    def vote(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cluster of each point, and the confidence. A voter gets its own back."""
        count = min(N_NEIGHBOURS, len(self.points))
        distances, nearest = KDTree(self.points).query(points @ self.sphering, count)
        weights = 1 / (distances**2 + 1e-12)  # Sphered points have no unit.
        weights /= weights.sum(axis=1, keepdims=True)
        clusters = np.unique(self.labels)
        ballots = (self.labels[nearest][..., None] == clusters) * weights[..., None]
        winners = ballots.sum(axis=1).argmax(axis=1)
        support = ballots[np.arange(len(points)), :, winners] * self.confidence[nearest]
        labels = np.where(distances[:, 0] > self.reach, -1, clusters[winners])
        return labels, np.where(labels < 0, 0, support.sum(axis=1))


def sphering(points: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The map under which the pooled covariance within the clusters is the identity."""
    means = pd.DataFrame(points).groupby(labels).transform("mean").to_numpy()
    spread = points.std(axis=0)
    spread = np.where(spread > 0, spread, spread.max() or 1)
    deviations = (points - means) / spread
    within = deviations.T @ deviations / len(points) + 1e-2 * np.eye(points.shape[1])
    values, vectors = np.linalg.eigh(within)
    return vectors / np.sqrt(values) @ vectors.T / spread[:, None]


@dataclass(frozen=True)
class Model:
    """`reading` holds the options that turn new files into trials like the first."""

    reading: dict[str, Any]
    layout: Layout
    center: bool
    limits: SwingLimits
    embedding: Embedding
    neighbours: NearestNeighbours
    method: str
    conclusion: tuple[str, ...] = ()

    def predict(self, trials: Trials) -> pd.DataFrame:
        """A row per trial: its `cluster`, the `confidence`, and why it is an `outlier`, if so."""
        trials = prepared(self.layout.conformed(trials), self.center)
        reasons = self.limits.breaches(trials)
        rows = np.flatnonzero(reasons == "")
        labels, confidence = np.full(len(trials), -1), np.zeros(len(trials))
        if rows.size:
            labels[rows], confidence[rows] = self.neighbours.vote(
                self.embedding.points(trials, rows)
            )
        return assignments(labels, confidence, reasons)


def assignments(labels: np.ndarray, confidence: np.ndarray, reasons: np.ndarray) -> pd.DataFrame:
    reasons = np.where((labels < 0) & (reasons == ""), FAR, reasons)
    return pd.DataFrame({"cluster": labels, "confidence": confidence.round(3), "outlier": reasons})
