"""The settings of `kind: erp`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from eegclust.config.base import ConfigPath, OneOrMore, RunSettings, Settings
from eegclust.config.dataset import DatasetSettings

MAX_CLUSTERS = 30
MAX_RUNS = 100
MAX_BOOTSTRAP = 100_000

ClusterCount = Annotated[int, Field(ge=2, le=MAX_CLUSTERS)]


class Component(Settings):
    """What to look for, fixed beforehand: `N400:300:600:Cz,CPz`, or a mapping of these keys."""

    name: str = Field(min_length=1)
    """What to call it."""
    start: float
    """The start of the search interval in ms."""
    end: float
    """The end of the search interval in ms."""
    channels: tuple[str, ...] = ()
    """Where its amplitude is measured. Without channels there are windows, but no tests."""
    sign: Literal["positive", "negative"] | None = None
    """Accept only a window whose mean at these channels has this sign."""

    @model_validator(mode="before")
    @classmethod
    def _from_parts(cls, value: Any) -> Any:
        parts = [part.strip() for part in value.split(":", 3)] if isinstance(value, str) else value
        if not isinstance(parts, list | tuple):
            return value
        if not 3 <= len(parts) <= 4:
            raise ValueError(f"'{value}' is not NAME:START:END[:CH,CH], such as N400:300:600:Cz")
        return dict(zip(("name", "start", "end", "channels"), parts, strict=False))

    @field_validator("channels", mode="before")
    @classmethod
    def _split(cls, value: Any) -> Any:
        if isinstance(value, str):
            return [name.strip() for name in value.split(",") if name.strip()]
        return value

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.start >= self.end:
            raise ValueError(f"{self.name} must start before it ends: {self.start:g}, {self.end:g}")
        if self.sign and not self.channels:
            raise ValueError(f"{self.name} needs the channels at which it is {self.sign}")
        return self


class WindowRule(Settings):
    """What a run of one cluster needs to be a window."""

    min_duration: float = Field(default=40, ge=0)
    """The shortest window in ms."""
    min_similarity: float = Field(default=0.9, ge=-1, le=1)
    """The least average correlation among a window's maps. Noisy single subjects need less."""
    similarity: Literal["fisher", "mean"] = "fisher"
    """Average the correlations through Fisher's z, or plainly (which suits a limit of 0.8)."""


class ErpAnalysis(WindowRule):
    """How windows are found and tested."""

    components: OneOrMore[Component]
    """The components to look for."""
    n_clusters: ClusterCount | Literal["auto"] = 7
    """The components that you expect in the epoch, plus one. `auto` tries 2 to 10."""
    ensemble: OneOrMore[str] = ("paper",)
    """`paper`, `signed` (keeps polarity throughout; recommended), `all`, or a list of methods."""
    select_methods: bool = False
    """Keep only the methods that agree with modified k-means in half of the subjects."""
    n_runs: Annotated[int, Field(ge=1, le=MAX_RUNS)] | Literal["auto"] | None = None
    """Runs merged per random method: 7, or 5 for modified k-means. `auto` finds a stable number."""
    partitioner: Literal["spectral", "linkage"] = "spectral"
    """How the subjects' labels are merged."""
    test_window: Literal["average", "intersection", "fixed", "per_condition"] = "average"
    """Where amplitudes are tested. `per_condition`, the paper's, inflates false positives."""
    n_bootstrap: int = Field(default=200, ge=0, le=MAX_BOOTSTRAP)
    """Resamples of the subjects, for the intervals of the borders."""
    neighbouring_k: int = Field(default=2, ge=0, le=MAX_CLUSTERS)
    """Also show the windows for this many numbers of clusters on either side."""

    @field_validator("components")
    @classmethod
    def _distinct(cls, components: tuple[Component, ...]) -> tuple[Component, ...]:
        if len({component.name for component in components}) < len(components):
            raise ValueError("give each component a name of its own")
        return components


class ErpDataset(DatasetSettings):
    """Averages, or trials to average: `erp_mahini`, another named set, or one's own files."""

    axes: tuple[Literal["subjects", "conditions", "trials", "channels", "times"], ...] | None = None  # type: ignore[assignment]
    """The order of an array's axes, such as `[channels, times, subjects, conditions]`."""
    chanlocs: ConfigPath | None = None
    """EEGLAB channel locations for a 4-D array. The default is `chanlocs.mat` beside it."""
    participants: ConfigPath | None = None
    """A table with a row per subject, which gives the groups."""
    group_column: str = "group"
    """The column of that table, or of the trials' metadata, that holds the group."""


class ErpSettings(RunSettings, ErpAnalysis):
    """Find the time windows of ERP components, and test their amplitudes."""

    kind: Literal["erp"] = "erp"
    dataset: ErpDataset
    """The subjects' data."""
    conditions: OneOrMore[str] | None = None
    """The conditions to compare, in this order. The default is all."""
