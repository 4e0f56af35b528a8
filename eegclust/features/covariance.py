"""Covariances between channels, and their tangent space (Barachant et al. 2012), by pyRiemann."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from eegclust.features.base import (
    POWER_FLOOR,
    Context,
    Feature,
    by_blocks,
    representative_rows,
    typical,
)
from eegclust.features.scaling import centred

MIN_SHRINKAGE = 1e-5
"""Keeps every matrix positive definite, even in single precision."""
MAX_REFERENCE_TRIALS = 256
"""The tangent space touches at the mean of at most this many matrices, spread over the set."""


def riemannian_mean(covariances: np.ndarray) -> np.ndarray:
    from pyriemann.tangentspace import TangentSpace

    scale = np.trace(covariances, axis1=1, axis2=2).mean()
    return TangentSpace().fit(covariances / scale).reference_ * scale


def recentred(covariances: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """The matrices as seen from `reference`, which itself becomes the identity."""
    values, vectors = np.linalg.eigh(reference)
    whitener = vectors / np.sqrt(values) @ vectors.T
    whitened = whitener @ covariances @ whitener
    return (whitened + whitened.swapaxes(-1, -2)) / 2


@dataclass(eq=False, repr=False)
class Covariance(Feature):
    """Each trial's covariance between channels, shrunk towards a multiple of the identity.

    The output has shape (n_trials, n_channels, n_channels), and is positive definite even for
    average-referenced channels, more channels than samples, or a constant trial.

    Parameters
    ----------
    shrinkage : a weight up to 1, or "auto" for the oracle approximation of Chen et al. (2010).
    """

    shrinkage: Annotated[float, Field(ge=MIN_SHRINKAGE, le=1)] | Literal["auto"] = "auto"

    needs = "time"
    gives = "covariance"

    def _fit(self, X: np.ndarray, context: Context) -> None:
        self.scale_ = typical(np.einsum("ncc->n", X) / X.shape[1])

    def _transform(self, X: np.ndarray, context: Context) -> np.ndarray:
        lacking = np.maximum(POWER_FLOOR * self.scale_ - np.einsum("ncc->n", X) / X.shape[1], 0)
        weight = 1 if self.shrinkage == "auto" else self.shrinkage
        return X + weight * lacking[:, None, None] * np.eye(X.shape[1]) if lacking.any() else X

    def _measure(self, X: np.ndarray, context: Context) -> np.ndarray:
        return by_blocks(self._shrunk, X)

    def _shrunk(self, block: np.ndarray) -> np.ndarray:
        block = centred(block)
        _, n_channels, n_times = block.shape
        sample = block @ block.swapaxes(1, 2) / n_times
        power = np.trace(sample, axis1=1, axis2=2)[:, None, None] / n_channels
        fixed, unit_power = self.shrinkage, sample / np.where(power > 0, power, 1)
        weight = _oracle_weight(unit_power, n_times) if fixed == "auto" else np.array(fixed)
        return (1 - weight) * sample + weight * power * np.eye(n_channels)


def _oracle_weight(unit_power: np.ndarray, n_times: int) -> np.ndarray:
    """scikit-learn's `oas` for a stack of matrices whose diagonals average 1."""
    mean_square = np.mean(unit_power**2, axis=(1, 2), keepdims=True)
    above = mean_square + 1
    below = (n_times + 1) * (mean_square - 1 / unit_power.shape[1])
    return np.maximum(above / np.maximum(below, above), MIN_SHRINKAGE)


@dataclass(eq=False, repr=False)
class Tangent(Feature):
    """Covariances as vectors whose Euclidean distances approximate the Riemannian ones.

    The space touches at the Riemannian mean. There is a column per pair of channels.
    """

    needs = "covariance"
    gives = "feature"

    def _fit(self, X: np.ndarray, context: Context) -> None:
        self.reference_ = riemannian_mean(representative_rows(X, MAX_REFERENCE_TRIALS))

    def _transform(self, X: np.ndarray, context: Context) -> np.ndarray:
        from pyriemann.tangentspace import TangentSpace

        at_identity = TangentSpace().fit(np.eye(X.shape[1])[None])
        return by_blocks(lambda block: at_identity.transform(recentred(block, self.reference_)), X)
