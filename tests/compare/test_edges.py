"""Data and settings at the edge of what a comparison can use."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from eegclust import FEEC, Result
from eegclust.compare.data import load
from eegclust.compare.plan import plan_protocols
from eegclust.compare.settings import ExperimentSettings
from eegclust.config.source import ConfigSource
from eegclust.engine.folder import ResultFolder
from eegclust.engine.methods import MethodTable
from tests.compare.test_run import ALL, run
from tests.helpers import write_config, write_trials


def planned(**settings):
    settings = ConfigSource.open(write_config(**settings)).validate(ExperimentSettings)
    data = load(settings.datasets[0], None, simulated=False)
    return [plan_protocols(settings, data, method, MethodTable()) for method in settings.methods]


def test_unlabelled_trials_are_clustered_and_not_scored():
    X, y = write_trials()
    y = np.where(np.arange(len(y)) % 3, y, np.nan)
    np.savez("bursts.npz", X=X[:, None], y=y)
    methods = ["cogeegc", {"name": "conseegc", "labelled_share": 0.3, "metric": "sbd"}]
    run(methods=methods, protocols=ALL, repeats=1, distances=["sbd"])
    labels, scores = Result("out").labels, Result("out").scores
    assert (labels.groupby(["method", "protocol"]).size() == len(y)).all()
    assert (y[labels.query("labelled == 1")["trial"]] >= 0).all()
    assert scores.query("metric == 'ari' and protocol == 'blind'")["value"].tolist() == [1, 1]


def test_one_class_is_no_truth_to_score_or_tune_against():
    X, y = write_trials()
    np.savez("bursts.npz", X=X[:, None], y=0 * y)
    run(methods=["cogeegc"], protocols=ALL, distances=["sbd"])
    assert Result("out").scores[["protocol", "metric"]].values.tolist() == [["blind", "n_clusters"]]


def test_a_run_whose_every_cell_fails_still_reports():
    sweep = {"param": "alpha", "values": [0.5]}
    methods = [{"name": "cogeegc", "n_clusters": 99, "grid": {"alpha": [0.5]}}]
    run(methods=methods, protocols=ALL, sweeps=[sweep], status=1)
    assert Result("out").scores.empty
    assert "99 clusters were asked" in Path("out/report.html").read_text(encoding="utf-8")


def test_the_clusters_asked_and_found_are_recorded():
    run(methods=[{"name": "feec", "n_clusters": 5, "preference": "1000x"}], repeats=1)
    details = Result("out").record["fits"][0]["details"]
    assert (details["n_clusters_asked"], details["n_clusters"]) == (5, 1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"methods": [{"name": "feec", "incomplete": [True, False] * 18}]}, "shuffles the trials"),
        ({"methods": [{"name": "kmeans", "n_clusters": "class"}]}, "n_clusters"),
        ({"sweeps": [{"param": "delta", "methods": ["cogeegc"] * 2}]}, "`label` of its own"),
        ({"distances": ["sbd", "sbd"]}, "stands 2 times"),
    ],
)
def test_what_would_silently_mean_something_else_is_refused(settings, message):
    assert message in run(status=2, **settings).stderr


def test_conseegc_is_planned_as_the_solver_that_will_run():
    shown = {"labelled_share": 0.3}
    names = ("conseegc", "conseegc_exact", "conseegc_gradient")
    methods = [{"name": name, **shown} for name in names] + [{"name": "conseegc", "label": "none"}]
    auto, exact, gradient, unguided = (
        (grid.points, grid.memory) for (grid,) in planned(methods=methods, protocols=["paper"])
    )
    assert auto == exact != gradient == unguided


def test_feecs_estimate_covers_the_matrix_that_gaps_make_private():
    X = np.random.default_rng(0).normal(size=(6000, 1, 4))
    X[::100, 0, 0] = np.nan
    np.savez("bursts.npz", X=X)
    dataset = {"path": "bursts.npz", "missing": "keep"}
    ((series,),) = planned(datasets=[dataset], methods=["feec"], features="none")
    FEEC().fit(X[:50])  # Compiling is no part of a fit.
    tracemalloc.start()
    FEEC(max_iter=1, preference="50x", random_state=0).fit(series.features.values)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 4 * 5900**2 < peak <= series.memory


def test_run_json_is_strict_json():
    with ResultFolder(Path("out")) as folder:
        folder.publish({"values": [np.nan, np.float32("inf"), 0.1]})
    record = json.loads(Path("out/run.json").read_text(), parse_constant=pytest.fail)
    assert record["values"] == [None, None, 0.1]


def test_replacing_the_results_of_other_settings_is_announced():
    announced = ["Replacing" in run(methods=["kmeans"], repeats=n).stderr for n in (1, 1, 2)]
    assert announced == [False, False, True]
