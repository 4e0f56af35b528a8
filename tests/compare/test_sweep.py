from pathlib import Path

import pytest

from eegclust import Result
from tests.helpers import eegclust, write_config


def sweep(*flags, status=0, **settings):
    result = eegclust("sweep", write_config(**settings), "--jobs", 1, *flags)
    assert result.exit_code == status, result.output
    return result


def test_delta_with_its_own_values():
    sweep("--param", "delta")
    result = Result("results/study-sweep-delta")
    rows = result.table("sweep")
    assert list(rows)[:7] == ["dataset", "method", "param", "setting", "repeat", "metric", "value"]
    assert (set(rows["method"]), rows["setting"].nunique()) == ({"cogeegc"}, 14)
    assert rows["n_clusters"].iloc[0] == 1 < rows["n_clusters"].iloc[-1]
    assert result.record["work"]["matrices_computed"] == 1
    assert Path(result.folder, "figures/sweep_delta.png").exists()


@pytest.mark.parametrize(
    ("method", "param", "values"),
    [
        ("cogeegc", "distance", "euclidean,sbd"),
        ("conseegc", "labelled_share", "0.1,0.5"),
        ("feec", "preference", "-900,7x"),
    ],
)
def test_other_parameters(method, param, values):
    sweep("--param", param, f"--values={values}", "--out", "out", methods=[method], repeats=1)
    assert list(Result("out").table("sweep")["setting"].unique()) == values.split(",")


def test_an_alpha_sweep_needs_two_matrices_and_skips_what_fails():
    printed = sweep(
        "--param", "alpha", "--out", "out", methods=["shveegc", "shveegc_printed"], repeats=1
    )
    record = Result("out").record
    assert record["work"]["matrices_computed"] == 2
    assert [(p["method"], p["setting"]) for p in record["skipped_points"]] == [
        ("shveegc_printed", 0)
    ]
    assert "1 point(s) failed" in printed.stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--param", "detla"], "Did you mean 'delta'"),
        (["--param", "delta", "--values", "7"], "delta"),
        (["--param", "delta", "--values", "0.5,0.50"], "stands 2 times"),
    ],
)
def test_bad_sweeps_are_refused(flags, message):
    assert message in sweep(*flags, status=2).stderr


def test_a_sweep_of_shares_fails_only_if_every_share_does():
    flags = "--param", "labelled_share", "--values"
    sweep(*flags, "0,0.3", methods=["conseegc_exact"], repeats=1)
    assert (
        "needs a labelled trial" in sweep(*flags, "0", methods=["conseegc_exact"], status=1).stderr
    )
