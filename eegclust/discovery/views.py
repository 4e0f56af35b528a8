"""The representations that are tried, each reduced to a few principal components."""

from dataclasses import dataclass, replace

import numpy as np

from eegclust.config.base import Named
from eegclust.datasets.trials import Trials
from eegclust.discovery.outliers import isolation
from eegclust.features.pipeline import Chain
from eegclust.features.projection import PCA
from eegclust.support.arrays import flat

MAX_COMPONENTS = 6
TRIALS_PER_COMPONENT = 10
MAX_COVARIANCE_CHANNELS = 128
"""With more channels the default does not try covariances, whose cost grows with the cube."""
NOMINAL_RATE = 100.0
"""Where the rate is unknown, frequencies are counted in cycles per this many samples."""
TOP_FREQUENCY = 45.0
"""Spectra stop below mains."""
_CHUNK = 1000


def default_recipes(trials: Trials) -> dict[str, list[Named]]:
    """The feature steps of each representation that suits these trials, by its name."""
    if trials.axis == "feature":
        return {"values": _steps("none"), "standardised values": _steps("standardize")}
    if trials.axis == "frequency":
        return {"roots": _steps("sqrt"), "standardised roots": _steps("sqrt", "standardize")}
    spectrum = Named.model_validate({"name": "log_spectrum", **spectrum_settings(trials)})
    recipes = {
        "spectrum": [spectrum],
        "waveform": _steps("unit_gain"),
        "shape": _steps("unit_gain", "shape_similarity"),
    }
    if 1 < trials.data.shape[1] <= MAX_COVARIANCE_CHANNELS:
        # A shrinkage that adapts would leave nothing but amplitude where channels are unrelated.
        covariance = Named.model_validate({"name": "covariance", "shrinkage": 0.01})
        recipes["covariance"] = [covariance, *_steps("tangent")]
    return recipes


def spectrum_settings(trials: Trials) -> dict[str, float]:
    """Welch's segments are short enough that even a brief trial averages several."""
    rate = trials.sfreq or NOMINAL_RATE
    seconds = trials.data.shape[2] / rate
    segment = min(seconds, max(min(1.0, seconds / 3), 0.25, 8 / rate))
    return {"fmin": 0.5 / segment, "fmax": max(TOP_FREQUENCY, 2.5 / segment), "segment": segment}


def aligned(steps: list[Named], by: str | None) -> list[Named]:
    """`steps` with alignment at the end, or before covariances become vectors."""
    if by is None:
        return steps
    place = next((i for i, step in enumerate(steps) if step.name == "tangent"), len(steps))
    return [*steps[:place], Named.model_validate({"name": "align", "by": by}), *steps[place:]]


def _steps(*names: str) -> list[Named]:
    return [Named(name=name) for name in names]


@dataclass(frozen=True)
class Embedding:
    """The fitted way from prepared trials to points in a few dimensions."""

    name: str
    chain: Chain
    pca: PCA

    def points(self, trials: Trials, rows: np.ndarray) -> np.ndarray:
        if self.name == "spectrum":
            trials = _with_a_rate(trials)
        # Alignment needs each group whole; all else can go in pieces, to spare memory.
        whole = any(step.name == "align" for step in self.chain.steps)
        pieces = np.array_split(rows, 1 if whole else -(-len(rows) // _CHUNK))
        features = (self.chain.transform(trials.take(piece)) for piece in pieces)
        return np.concatenate([self.pca.transform(piece) for piece in features])


@dataclass(frozen=True)
class View:
    """The trials in one representation. `points` has a row for each of the trials `rows`."""

    embedding: Embedding
    features: np.ndarray
    rows: np.ndarray
    points: np.ndarray

    @classmethod
    def of(cls, name: str, steps: list[Named], trials: Trials) -> "View":
        chain = Chain(steps)
        features = chain.fit_transform(_with_a_rate(trials) if name == "spectrum" else trials)
        return cls._fitted(name, chain, features, np.arange(len(trials)))

    @classmethod
    def _fitted(cls, name: str, chain: Chain, features: np.ndarray, rows: np.ndarray) -> "View":
        X = flat(features)[rows]
        wanted = np.clip(len(rows) // TRIALS_PER_COMPONENT, 2, MAX_COMPONENTS)
        pca = PCA(int(min(wanted, *X.shape))).fit(X)
        # Where all trials are alike, the components are nothing but the rounding of their mean.
        real = pca.transform(X).std(axis=0) > 1e-9 * np.abs(X).max()
        pca.axes_ = pca.axes_[:, real]
        return cls(Embedding(name, chain, pca), features, rows, pca.transform(X))

    @property
    def name(self) -> str:
        return self.embedding.name

    def without(self, unwanted: np.ndarray) -> "View":
        """The view with its components fitted again, without these trials."""
        rows = np.setdiff1d(self.rows, unwanted)
        if len(rows) == len(self.rows):
            return self
        return self._fitted(self.name, self.embedding.chain, self.features, rows)

    def isolated(self) -> np.ndarray:
        """The trials that lie far from all others, alone or in a tiny group."""
        reach, limit = isolation(self.points)
        return self.rows[reach > limit]


def _with_a_rate(trials: Trials) -> Trials:
    return replace(trials, sfreq=trials.sfreq or NOMINAL_RATE)
