"""`ERPConsensus`: the method as a scikit-learn estimator."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Integral
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import check_random_state

from eegclust.config.source import ConfigSource
from eegclust.engine.executor import Executor
from eegclust.erp.analysis import analyse
from eegclust.erp.load import as_erps
from eegclust.erp.settings import ErpAnalysis
from eegclust.support.workers import Workers


@dataclass(eq=False, repr=False)
class ERPConsensus(BaseEstimator):
    """Find the time windows of ERP components by multi-set consensus clustering.

    Each subject's time points are clustered by their scalp maps with several methods, the methods
    and then the subjects are merged, and a window is an unbroken run of one cluster.

    Parameters
    ----------
    components : list
        What to look for: "N400:300:600:Cz,CPz" (name, search interval in ms, optional channels),
        the same as a tuple, or a dict with `name`, `start`, `end`, `channels` and `sign`.
    conditions : list of str, optional
        The conditions to compare, in order. For an array, the names along its second axis.
    n_clusters : int or "auto", default 7
        The components that you expect in the epoch, plus one.
    ensemble : str or list of str, default "paper"
        "paper", "signed" (keeps polarity throughout; recommended), "all", or names of methods.
    select_methods : bool, default False
        Keep only the methods that agree with modified k-means in half of the subjects.
    n_runs : int or "auto", optional
        Runs merged per random method. The default is 7, and 5 for modified k-means.
    partitioner : {"spectral", "linkage"}, default "spectral"
        How the subjects' labels are merged.
    min_duration : float, default 40
        The shortest window in ms.
    min_similarity : float, default 0.9
        The least average correlation among a window's maps.
    similarity : {"fisher", "mean"}, default "fisher"
        Whether correlations are averaged through Fisher's z.
    test_window : {"average", "intersection", "fixed", "per_condition"}, default "average"
        Where amplitudes are tested. "per_condition", the paper's, inflates false positives.
    n_bootstrap : int, default 200
        Resamples of the subjects, for the intervals of the borders.
    neighbouring_k : int, default 2
        Also find the windows for this many numbers of clusters on either side.
    random_state : int, RandomState or None
        The seed.
    n_jobs : int, optional
        Subjects clustered at once; -1 is every core. Results do not depend on it.

    Attributes
    ----------
    windows_ : DataFrame
        A row per group, condition and component: `start_ms`, `end_ms`, `similarity` and bootstrap
        intervals. A window that was not found has NaN borders and a `reason`.
    subject_windows_, windows_by_k_ : DataFrame
        The same for each subject alone, and for each neighbouring k.
    amplitudes_, statistics_ : DataFrame
        Each subject's mean amplitude (µV for MNE's EEG) in the tested window, and their ANOVA.
    labels_ : array of shape (n_groups, n_conditions, n_times)
        Each time point's cluster; -1 where all channels are equal.
    subject_labels_ : array of shape (n_subjects, n_conditions, n_times)
    groups_, conditions_, times_ : the names and the times (ms) along the axes of `labels_`.
    n_clusters_ : int
    notes_ : tuple of str
        What was left out or assumed, and what to be careful about.

    References
    ----------
    Mahini et al. (2020). Determination of the time window of event-related potential using
    multiple-set consensus clustering. Frontiers in Neuroscience 14, 521595.
    """

    components: Any = None
    _: KW_ONLY
    conditions: Sequence[str] | None = None
    n_clusters: int | str = 7
    ensemble: str | Sequence[str] = "paper"
    select_methods: bool = False
    n_runs: int | str | None = None
    partitioner: str = "spectral"
    min_duration: float = 40
    min_similarity: float = 0.9
    similarity: str = "fisher"
    test_window: str = "average"
    n_bootstrap: int = 200
    neighbouring_k: int = 2
    random_state: Any = None
    n_jobs: int | None = None

    def fit(
        self,
        X: Any,
        y: None = None,
        *,
        groups: Sequence[str] | None = None,
        times: Any = None,
        ch_names: Sequence[str] = (),
    ) -> Self:
        """Find the windows, and test the amplitudes in them.

        Parameters
        ----------
        X : list, dict, Trials or array
            A list with, per subject, a list of `mne.Evoked` or one `mne.Epochs`; a dict from each
            condition to its subjects' `mne.Evoked`; a flat list, in which the n-th Evoked of each
            comment is subject n; labelled `Trials`; or an array of shape (n_subjects,
            n_conditions, n_times, n_channels).
        y : ignored
        groups : list of str, optional
            Each subject's group.
        times : array of shape (n_times,)
            An array's times in ms.
        ch_names : list of str, optional
            An array's channels.
        """
        values = {key: getattr(self, key) for key in ErpAnalysis.model_fields}
        settings = ConfigSource(values, "ERPConsensus").validate(ErpAnalysis)
        conditions = None if self.conditions is None else list(map(str, np.ravel(self.conditions)))
        erps = as_erps(X, conditions, times, ch_names)
        if groups is not None:
            erps = replace(erps, groups=tuple(map(str, groups)))
        seed = self.random_state
        seed = seed if isinstance(seed, Integral) else check_random_state(seed).randint(2**31)
        found = analyse(erps, settings, int(seed), Executor(Workers(self.n_jobs)))
        self.windows_ = found.windows
        self.subject_windows_ = found.subject_windows
        self.windows_by_k_ = found.windows_by_k
        self.amplitudes_ = found.amplitudes
        self.statistics_ = found.statistics
        self.labels_ = np.array(list(found.labels.values()))
        self.subject_labels_ = found.subject_labels
        self.groups_, self.conditions_ = tuple(found.labels), erps.conditions
        self.times_ = erps.times
        self.n_clusters_ = found.n_clusters
        self.notes_ = (*erps.provenance.notes, *found.notes)
        return self
