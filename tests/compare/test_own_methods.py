from pathlib import Path

import numpy as np
import pytest
from sklearn.base import BaseEstimator
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.decomposition import PCA
from sklearn.mixture import GaussianMixture
from sklearn.pipeline import make_pipeline

import eegclust
from eegclust.cluster.base import Clusterer
from tests.helpers import write_config, write_trials


class Halves(BaseEstimator):
    def fit_predict(self, X, y=None):
        assert y is None
        return (X[:, 0] > np.median(X[:, 0])).astype(int)


def test_scikit_learn_clusterers_join_the_comparison():
    methods = {
        "pipeline": make_pipeline(PCA(5), KMeans()),
        "five": KMeans(5),
        "mixture": make_pipeline(PCA(2), GaussianMixture()),
        "tree": AgglomerativeClustering,
        "halves": Halves(),
    }
    listed = [{"name": "tree", "grid": {"linkage": ["single", "ward"]}}]
    config = write_config(methods=listed, protocols=["blind", "paper"])
    result = eegclust.run(config, methods=methods, out="a")
    found = result.scores.groupby("method")["n_clusters"].max().to_dict()
    assert found == {"pipeline": 3, "five": 5, "mixture": 3, "tree": 3, "halves": 2}
    assert result.record["fits"][-1]["grid_size"] == 2
    assert eegclust.run(config, methods=methods, out="b").labels.equals(result.labels)


def test_an_edited_method_is_fitted_again_and_its_fault_is_a_failed_cell(monkeypatch):
    config = write_config(methods=["kmeans"])
    assert not eegclust.run(config, methods={"mine": Halves()}).failures
    monkeypatch.setattr(Halves, "fit_predict", lambda self, X: 1 / 0)
    (failure,) = eegclust.run(config, methods={"mine": Halves()}).failures
    assert "ZeroDivisionError" in failure


def test_an_entry_point_registers_a_name(monkeypatch):
    Path("plugin-1.dist-info").mkdir()
    Path("plugin-1.dist-info/METADATA").write_text("Name: plugin\nVersion: 1\n")
    Path("plugin-1.dist-info/entry_points.txt").write_text(
        "[eegclust.methods]\nbisecting = sklearn.cluster:BisectingKMeans\n"
    )
    monkeypatch.syspath_prepend(Path.cwd())
    assert set(eegclust.run(write_config(methods=["bisecting"])).scores["n_clusters"]) == {3}


@pytest.mark.parametrize(
    "methods", [{"kmeans": KMeans()}, {"mine": PCA()}, {"mine": 3}, [KMeans()]]
)
def test_what_is_no_named_clusterer_is_refused(methods):
    with pytest.raises(eegclust.EegclustError):
        eegclust.run(write_config(), methods=methods)


class Stripes(Clusterer):
    def _cluster(self, X, y, work):
        return np.arange(len(X)) % 2


def test_an_edited_subclass_of_ours_is_fitted_again(monkeypatch):
    def found():
        result = eegclust.run(write_config(methods=["mine"]), methods={"mine": Stripes()})
        return result.labels["cluster"].nunique()

    assert found() == 2
    monkeypatch.setattr(Stripes, "_cluster", lambda self, X, y, work: np.arange(len(X)) % 4)
    assert found() == 4


def test_two_sweeps_of_one_parameter_keep_their_own_fits():
    sweeps = [{"param": "n_clusters", "values": [k], "label": f"at {k}"} for k in (2, 5)]
    config = write_config(methods=["mine"], sweeps=sweeps, repeats=1)
    rows = eegclust.run(config, methods={"mine": KMeans()}).table("sweep")
    assert set(zip(rows["setting"], rows["n_clusters"], strict=True)) == {("2", 2), ("5", 5)}


def test_an_estimator_that_changes_its_parameters_is_refused_with_the_cause():
    class Copying(Halves):
        def __init__(self, sizes=(1, 2)):
            self.sizes = list(sizes)

    with pytest.raises(eegclust.EegclustError, match="'mine' cannot be copied"):
        eegclust.run(write_config(), methods={"mine": Copying()})


def test_a_config_from_python_takes_numpy_values_and_refuses_objects():
    write_trials()
    method = {"name": "kmeans", "n_init": np.int64(1), "grid": {"n_clusters": np.arange(2, 4)}}
    config = {"datasets": {"path": "bursts.npz"}, "protocols": "paper", "repeats": 1}
    assert eegclust.run(config | {"methods": [method]}).record["fits"][0]["grid_size"] == 2
    with pytest.raises(eegclust.EegclustError, match="has a KMeans"):
        eegclust.run(config | {"methods": [KMeans()]})
