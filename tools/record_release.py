"""Keep what this checkout gives and stores, for the tests of both promises to users.

Run it once at a release: python -m tools.record_release COMMIT
"""

import contextlib
import json
import os
import pickle
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import eegclust
from tests.released import commands

FIXTURES = Path(__file__).resolve().parents[1] / "tests" / "released" / "fixtures"
_LEFT_OUT = (
    "figures",
    "report.html",
    "clusters-epo.fif",
    "config.yaml",
)  # large, or of this machine


def record(archive: zipfile.ZipFile) -> None:
    commands.write_inputs()
    command = [sys.executable, "-m", "eegclust"]
    for name in commands.COMMANDS:
        cache = "cache" if name == "run" else "other-cache"
        environment = os.environ | {"EEGCLUST_CACHE": cache, "EEGCLUST_OFFLINE": "1"}
        subprocess.run([*command, *commands.arguments(name)], env=environment, check=True)
        for path in Path(name).rglob("*"):
            unwanted = {*_LEFT_OUT, *(() if name == "run" else ("cells", "tables"))}
            if path.is_file() and unwanted.isdisjoint(path.parts):
                archive.write(path)
    for path in Path("cache").glob("*.h5"):
        archive.write(path)
    inspected = subprocess.check_output([*command, "inspect", "sub-01_raw.fif", "--json"])
    archive.writestr("inspect.json", inspected)
    estimators = commands.fitted_estimators()
    archive.writestr("estimators.pickle", pickle.dumps(estimators))
    new = commands.bursts(1)[0]
    predicted = {n: e.predict(new).tolist() for n, e in estimators.items() if hasattr(e, "predict")}
    archive.writestr("predicted.json", json.dumps(predicted))
    archive.writestr("trials.pickle", pickle.dumps(eegclust.read_trials("bursts.npz")))


if __name__ == "__main__":
    FIXTURES.mkdir(exist_ok=True)
    with (
        zipfile.ZipFile(FIXTURES / f"{sys.argv[1]}.zip", "x", zipfile.ZIP_DEFLATED) as kept,
        tempfile.TemporaryDirectory() as scratch,
        contextlib.chdir(scratch),
    ):
        record(kept)
