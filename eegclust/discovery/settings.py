"""The settings for clustering one's own recordings, and for assigning new ones."""

from typing import Literal

from pydantic import Field

from eegclust.config.base import ConfigPath, Named, OneOrMore, RunSettings
from eegclust.config.dataset import DatasetSettings

MAX_CLUSTERS = 50
MAX_SAMPLE = 20_000
MAX_SURROGATES = 9999


class ClusterSettings(RunSettings):
    """Clusters in one data set, and whether they are real."""

    kind: Literal["cluster"] = "cluster"
    """The kind of config."""
    dataset: DatasetSettings
    """A name from the catalogue, or files. Files are searched for mains and for bad channels."""
    n_clusters: int | None = Field(None, ge=2, le=MAX_CLUSTERS)
    """The number of clusters. The default is to choose it."""
    max_clusters: int = Field(8, ge=2, le=MAX_CLUSTERS)
    """The largest number that is tried."""
    method: Named | None = None
    """A method with its parameters. The default tries k-means and a Gaussian mixture."""
    features: OneOrMore[Named] | None = None
    """Feature steps. The default tries the spectrum, waveform, shape and covariance."""
    labels: ConfigPath | None = None
    """A file with a label for some trials and blanks for the rest. The method is then ConsEEGc."""
    align: Literal["run", "subject"] | None = None
    """Recentre each run or subject first, so that clusters do not merely tell them apart."""
    center: bool = True
    """Remove each channel's offset from each trial."""
    outliers: bool = True
    """Give outlying trials and tiny clusters the label -1, and fit without them."""
    ordered: bool = True
    """Whether a trial may resemble the next. Give false for a file that is sorted by kind."""
    n_surrogates: int = Field(99, ge=39, le=MAX_SURROGATES)
    """The single populations that the data are tested against; p is at least 1 / (this + 1)."""
    max_trials: int = Field(1000, ge=50, le=MAX_SAMPLE)
    """Beyond this many trials a random sample is clustered, and the rest join their neighbours."""
    max_values: int = Field(10_000_000, ge=0)
    """In a study of more samples than this, waveforms are compared at a lower rate."""
    epochs: bool = True
    """Write `clusters-epo.fif`. Without it, nothing of the size of the study is stored."""


class PredictSettings(RunSettings):
    """New trials, assigned to the clusters of a saved model."""

    kind: Literal["predict"] = "predict"
    """The kind of config."""
    model: ConfigPath
    """A `model.npz` of `eegclust cluster`, or the result folder that holds it."""
    dataset: DatasetSettings
    """The new files. They are read as the model's own were, except for the options given here."""
    epochs: bool = True
    """Write `clusters-epo.fif`."""
