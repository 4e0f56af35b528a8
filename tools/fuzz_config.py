"""Feed damaged configs to the reader and the checks: python -m tools.fuzz_config [SECONDS] [SEED]

The only outcomes allowed are settings and our own error.
"""

import random
import re
import sys
import tempfile
import time
from pathlib import Path

from eegclust.compare.checks import check_settings
from eegclust.compare.plan import curves_of
from eegclust.compare.settings import ExperimentSettings
from eegclust.config.source import ConfigSource, shipped_configs
from eegclust.engine.execute import kind_of
from eegclust.engine.methods import MethodTable
from eegclust.support.errors import EegclustError

_VALUES = (
    *("null", "no", "true", "-1", "0", "1e99", "1e-99", "9" * 40, ".nan", "''", "2x", "101%", "~x"),
    *("[]", "{}", "[[1]]", "{a: {b: 1}}", "[null]", "{name: [a]}", "{path: 3}", "*exact", "脑"),
)
_KEYS = (
    *("name", "label", "grid", "features", "metric", "metric_params", "n_clusters", "groups"),
    *("path", "events", "values", "param", "methods", "<<", "kind", "output", "sigma", "bandpass"),
)


def mutate(text: str, rng: random.Random) -> bytes:
    pieces = re.split(r"([\s,:\[\]{}]+)", re.sub("#.*", "", text))
    for _ in range(rng.randint(1, 2)):
        at = rng.randrange(len(pieces))
        key, value = rng.choice(_KEYS), rng.choice(_VALUES)
        entry = f"{{name: {pieces[at]}, {key}: {value}}}"
        pieces[at] = rng.choice([value, key, entry, entry, "", rng.choice(pieces), "\t", "&a", "!"])
    content = bytearray("".join(pieces).encode())
    if rng.random() < 0.1:
        content[rng.randrange(len(content))] = rng.randrange(256)
    return bytes(content)


def is_accepted(path: Path, table: MethodTable) -> bool:
    try:
        source = ConfigSource.open(path)
        settings = source.validate(kind_of(source).settings_class())
        if isinstance(settings, ExperimentSettings):
            check_settings(settings, source, table)
            for sweep in settings.sweeps:
                curves_of(sweep, settings, table)
    except EegclustError:
        return False
    return True


def fuzz(
    seed: int, seconds: float = float("inf"), n_cases: float = float("inf")
) -> tuple[int, int]:
    """The number of configs tried, and of those accepted."""
    rng, table, started = random.Random(seed), MethodTable(), time.process_time()
    samples = [path.read_text(encoding="utf-8") for path in shipped_configs().values()]
    n_tried = n_accepted = 0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "config.yaml")
        while n_tried < n_cases and time.process_time() - started < seconds:
            path.write_bytes(content := mutate(rng.choice(samples), rng))
            try:
                n_accepted += is_accepted(path, table)
            except Exception as error:
                error.add_note(content.decode(errors="replace"))
                raise
            n_tried += 1
    return n_tried, n_accepted


if __name__ == "__main__":
    seconds, seed = [*sys.argv[1:], *["600", "0"][len(sys.argv) - 1 :]]
    print("{:,} configs tried, {:,} accepted, no fault.".format(*fuzz(int(seed), float(seconds))))
