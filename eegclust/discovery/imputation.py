"""The spectrum and the covariances of an interpolated channel, as the other trials predict them.

An interpolated signal has no noise of its own, and makes its covariance matrix singular. Left like
that, each subject with a bad electrode would be a cluster. So its features count as missing, and
take their expected value given the trial's good channels.
"""

from dataclasses import dataclass

import numpy as np

from eegclust.features.base import POWER_FLOOR, typical

RIDGE = 1e-2
"""The least variance in any direction, as a share of the mean."""


@dataclass(frozen=True)
class Imputer:
    """How the channels vary together where they are good.

    Attributes
    ----------
    covariance : shape (n_frequencies, n_channels, n_channels), of log powers; or one matrix of
        the signals, for covariances.
    mean : shape (n_channels, n_frequencies), the log powers; empty for covariances.
    """

    covariance: np.ndarray
    mean: np.ndarray

    @classmethod
    def fit(cls, X: np.ndarray, bad: np.ndarray, is_covariance: bool) -> "Imputer":
        """`bad` is a mask of shape (n_trials, n_channels)."""
        weights, mean = np.where(bad, 1e-6, 1.0), np.zeros(0)  # Where none is good, these must do.
        if is_covariance:
            gains = np.einsum("ncc,nc->n", X, weights) / weights.sum(axis=1)
            scaled = weights / np.sqrt(np.where(gains > 0, gains, np.inf))[:, None]
            sums = np.einsum("nc,ncd,nd->cd", scaled, X, scaled)[None]
        else:
            logs = _logs(X)
            mean = np.einsum("nc,ncf->cf", weights, logs) / weights.sum(axis=0)[:, None]
            deviations = ((logs - mean) * weights[..., None]).transpose(2, 1, 0).copy()
            sums = deviations @ deviations.swapaxes(1, 2)
        # Each pair has its own trials, so the matrix need not be positive definite.
        values, vectors = np.linalg.eigh(sums / (weights.T @ weights))
        values = np.maximum(values, RIDGE * values.mean(axis=1, keepdims=True).clip(POWER_FLOOR))
        return cls((vectors * values[:, None] @ vectors.swapaxes(1, 2)).astype(np.float32), mean)

    def fill(self, X: np.ndarray, bad: np.ndarray) -> None:
        """In place."""
        for lacks in np.unique(bad[bad.any(axis=1)], axis=0):
            rows, has, usual = (bad == lacks).all(axis=1), ~lacks, self.covariance.astype(float)
            # From the good channels to all: each good one is its own best predictor.
            slopes = np.linalg.solve(usual[:, has][..., has], usual[:, has]).swapaxes(1, 2)
            if self.mean.size:
                deviations = _logs(X[rows][:, has]) - self.mean[has]
                expected = (
                    np.einsum("fbo,nof->nbf", slopes[:, lacks], deviations) + self.mean[lacks]
                )
                X[np.ix_(rows, lacks)] = np.exp(expected)
            else:
                known = X[np.ix_(rows, has, has)]
                own_noise = usual[0] - slopes[0] @ usual[0, has]
                gains = (
                    np.einsum("cd,ndc->n", np.linalg.inv(usual[0][np.ix_(has, has)]), known)
                    / has.sum()
                )
                X[rows] = slopes[0] @ known @ slopes[0].T + gains[:, None, None] * own_noise


def _logs(power: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(power, POWER_FLOOR * typical(power)))
