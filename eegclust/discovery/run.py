"""`kind: cluster` and `kind: predict`."""

import json
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import yaml
from pydantic import ValidationError

import eegclust
from eegclust.cluster.base import Clusterer
from eegclust.config.base import Named
from eegclust.config.dataset import DatasetSettings
from eegclust.datasets.load import check_dataset, load_dataset
from eegclust.datasets.trials import Trials
from eegclust.discovery.analysis import Discovery, discover
from eegclust.discovery.execution import Executor
from eegclust.discovery.exports import row_names, write_assignments
from eegclust.discovery.model_file import FILE_NAME, model_bytes, model_path, read_model
from eegclust.discovery.page import discovery_page, prediction_page
from eegclust.discovery.settings import ClusterSettings, PredictSettings
from eegclust.distances.registry import check_distance
from eegclust.distances.spec import Distance
from eegclust.engine.job import Cell, DryRun, Failure, Job, Outcome
from eegclust.engine.methods import MethodTable, is_built_in, with_params
from eegclust.features.pipeline import check_features
from eegclust.metrics.agreement import LABEL_METRICS, contingency
from eegclust.report.page import Page
from eegclust.support.errors import InputError, MethodError, MissingDataError
from eegclust.support.hashing import file_checksum, fingerprint, strict_json

_log = logging.getLogger(__name__)
_SCORE_COLUMNS = ["dataset", "method", "protocol", "repeat", "metric", "value"]
_WAYS_TO_CUT = {"window", "tmin", "tmax"}
VERSION = 1
"""Raised whenever the search or the surrogates change, so that stored cells are computed again."""


def run_discovery(given: ClusterSettings, job: Job) -> Outcome:
    settings, methods = _with_defaults(given), MethodTable()
    with job.source.at("dataset"):
        check_dataset(settings.dataset)
    with job.source.at("features"):
        check_features(settings.features or settings.dataset.features or ())
    with job.source.at("method"):
        estimator = _estimator(settings, methods)
    try:
        trials = load_dataset(settings.dataset, simulated=job.simulated)
    except MissingDataError as error:
        if not settings.dataset.optional:
            raise
        return Outcome(Page("Clusters", [f"{settings.dataset.name}: not run. {error}"]))
    announce(trials, job)
    found = discover(trials, settings, estimator, JobExecutor(job))
    for note in found.notes[len(trials.provenance.notes) :]:
        _log.info("%s", note)

    name, method = settings.dataset.name, found.model.method
    scores, assessment = _scores(found), found.assessment() | {"simulated": job.simulated}
    citation = methods.citation(settings.method.name) if settings.method else ""
    page = discovery_page(found, scores, citation)
    rows = [row_names(name, method) | {"metric": m, "value": v} for m, v in sorted(scores.items())]
    write_assignments(job, name, method, trials, found.assigned)
    job.write_csv("scores.csv", pd.DataFrame(rows, columns=_SCORE_COLUMNS))
    job.folder.write("assessment.json", strict_json(assessment | {"summary": page.answer}))
    job.folder.write("config.yaml", _repeating_config(given, job.simulated))
    conclusion = (*page.answer, *["It was fitted to simulated data."] * job.simulated)
    job.folder.write(FILE_NAME, model_bytes(replace(found.model, conclusion=conclusion)))
    steps = [step.model_dump() for step in found.selection.view.embedding.chain.steps]
    chosen = {key: assessment[key] for key in ("view", "method", "n_clusters")}
    record = {"datasets": {name: asdict(trials.provenance)}, "chosen": chosen | {"features": steps}}
    return Outcome(page, record)


def announce(trials: Trials, job: Job) -> None:
    """Say what was read and done to it. A dry run ends here."""
    n_trials, n_channels, n_times = trials.data.shape
    rate = f" at {trials.sfreq:g} Hz" if trials.sfreq else ""
    lines = [f"Read {n_trials} trials of {n_channels} × {n_times} values{rate}."]
    # Reading has already warned of the trials that it dropped.
    lines += [note for note in trials.provenance.notes if not note.startswith("Dropped")]
    if job.dry_run:
        raise DryRun(Page("Dry run", [*lines, "Nothing was computed or written."]))
    for line in lines:
        _log.info("%s", line)


def _with_defaults(settings: ClusterSettings) -> ClusterSettings:
    """Own files are searched for mains, and a few labels call for ConsEEGc."""
    reading: dict[str, Any] = {}
    if settings.dataset.path and "notch" not in settings.dataset.model_fields_set:
        reading["notch"] = "auto"
    changes: dict[str, Any] = {}
    if settings.labels:
        reading["labels_file"] = settings.labels
        changes["method"] = settings.method or Named(name="conseegc")
    if settings.method and "n_clusters" in settings.method.params:
        raise InputError("Give `n_clusters` (-k) beside `method`, not among its parameters.")
    dataset: DatasetSettings = settings.dataset.model_copy(update=reading)
    return settings.model_copy(update=changes | {"dataset": dataset})


def _estimator(settings: ClusterSettings, methods: MethodTable) -> Clusterer | None:
    if settings.method is None:
        return None
    name, params = settings.method.name, settings.method.params
    # `groups` names a column here; its values are put in once the trials are read.
    params |= {"groups": None} if "groups" in params else {}
    estimator = with_params(methods.build(name), name, params)
    for distance in estimator._distances():
        check_distance(distance)
    if settings.n_clusters and "n_clusters" not in estimator.get_params():
        raise InputError(f"The method '{name}' finds the number of clusters itself. Leave out -k.")
    if settings.labels and not estimator._semi_supervised:
        raise InputError(f"The method '{name}' cannot use labels. Leave it out to use conseegc.")
    return estimator


def _scores(found: Discovery) -> dict[str, float]:
    """Agreement with the labels that the method did not see. Outliers are one more cluster."""
    truth = found.trials.labels
    if truth is None or len(set(truth[scored := (truth >= 0) & ~found.shown])) < 2:
        return {}
    table = contingency(truth[scored], found.labels[scored])
    return {metric: float(score(table)) for metric, score in LABEL_METRICS.items()}


def _repeating_config(settings: ClusterSettings, simulated: bool) -> str:
    """The settings with absolute paths, since a config's paths count from where it lies."""
    values = settings.model_dump(exclude_unset=True) | {"kind": "cluster", "seed": settings.seed}
    plain = json.loads(json.dumps(values, default=lambda path: str(path.absolute())))
    text = yaml.safe_dump(plain, sort_keys=False, allow_unicode=True)
    command = "eegclust run config.yaml --out DIR" + " --simulated" * simulated
    return f"# Repeat this run with: {command}\n{text}"


def run_prediction(settings: PredictSettings, job: Job) -> Outcome:
    model, path = read_model(settings.model), model_path(settings.model)
    if path.resolve().parent == job.folder.path.resolve():
        raise InputError(f"The results would replace the model {path}. Give another --out.")
    trials = load_dataset(_read_like(model.reading, settings.dataset), simulated=job.simulated)
    announce(trials, job)
    try:
        assigned = model.predict(trials)
    except InputError as error:
        source = trials.provenance.source or settings.dataset.name
        raise InputError(f"{source} does not suit the model {path}. {error}") from error
    write_assignments(job, settings.dataset.name, model.method, trials, assigned)
    record = {
        "datasets": {settings.dataset.name: asdict(trials.provenance)},
        "model": {"path": path, "sha256": file_checksum(path)},
    }
    return Outcome(prediction_page(settings.dataset.name, model, trials, assigned), record)


def _read_like(reading: dict[str, Any], dataset: DatasetSettings) -> DatasetSettings:
    """The model's reading options, under those that the user gave."""
    given = dataset.model_dump(exclude_unset=True)
    recut = _WAYS_TO_CUT & given.keys()
    replaced = {"tmin", "tmax"} if "window" in recut else {"window"} if recut else set()
    kept = {key: value for key, value in reading.items() if key not in replaced}
    try:
        return DatasetSettings.model_validate(kept | given)
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(f"With the model's reading options, {kept}: {cause}.") from error


@dataclass
class JobExecutor(Executor):
    job: Job

    def map(
        self, description: str, function: Callable[..., dict[str, Any]], tasks: Sequence[tuple]
    ) -> list[dict[str, Any]]:
        cells = [_cell(description, function, task) for task in tasks]
        results = []
        for result in self.job.run_cells(cells, description):
            if isinstance(result, Failure):
                raise MethodError(f"{description} failed: {result.cause}")
            results.append(result)
        return results

    def matrix(self, X: np.ndarray, distance: Distance) -> np.ndarray:
        return self.job.cache.matrix(X, distance)


def _cell(description: str, function: Callable[..., dict[str, Any]], task: tuple) -> Cell:
    key = fingerprint(function.__name__, eegclust.__version__, VERSION, *_identity(task))
    arguments = partial(tuple, task)
    if not isinstance(task[0], Clusterer):
        return Cell(description, key, function, arguments)
    estimator, X, shown, *_, matrices = task
    n_classes = 0 if shown is None else len(np.unique(shown[shown >= 0]))
    size = X.nbytes + sum(matrix.nbytes for matrix in matrices.values())
    memory = estimator._as_run(n_classes)._memory_needed(len(X), X[0].size) + size
    return Cell(description, key, function, arguments, memory, size, is_built_in(estimator))


def _identity(value: Any) -> Iterator[object]:
    """All that a result depends on. Matrices follow from the trials and the estimator."""
    if isinstance(value, Clusterer):
        yield type(value).__name__, value._version, repr(sorted(value.get_params().items()))
    elif isinstance(value, list | tuple):
        yield len(value)
        for item in value:
            yield from _identity(item)
    elif not isinstance(value, Mapping):
        yield value
