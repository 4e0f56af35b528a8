"""The settings of `kind: paper` and `kind: erp_paper`."""

from typing import Literal

from pydantic import Field

from eegclust.compare.settings import ExperimentSettings
from eegclust.config.base import OneOrMore, RunSettings
from eegclust.erp.settings import ClusterCount, Component, ErpDataset


class PaperSettings(ExperimentSettings):
    """A comparison that is laid out as one paper's tables and figures."""

    kind: Literal["paper"] = "paper"  # type: ignore[assignment]
    """The kind of config."""
    paper: Literal["cogeegc", "shveegc", "conseegc", "feec"]
    """The paper to compare with."""
    quick_datasets: OneOrMore[str] | None = None
    """The names of the data sets that `--quick` keeps. The default is all."""


class ErpPaperSettings(RunSettings):
    """The tables and figures of Mahini et al. (2020)."""

    kind: Literal["erp_paper"] = "erp_paper"
    dataset: ErpDataset = ErpDataset(name="erp_mahini", optional=True)
    """The authors' file of five simulated subjects."""
    components: OneOrMore[Component]
    """N2 and P3."""
    n_clusters: ClusterCount = 7
    """The number of clusters."""
    n_subjects: int = Field(default=20, ge=2, le=1000)
    """The subjects to simulate with the maps of the authors' file."""
