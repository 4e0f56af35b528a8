"""BCI Competition IV, set 3: wrist movements in MEG."""

from collections.abc import Iterator

import numpy as np

from eegclust.config.dataset import ReadOptions
from eegclust.datasets.competitions.common import classes_from_file, official, trials_of, unknown
from eegclust.datasets.readers.variables import read_mat
from eegclust.datasets.sources import Source
from eegclust.datasets.trials import Trials

# The directions go by number, as not all of their names could be confirmed.
_CLASSES = {number: str(number) for number in range(1, 5)}


def read_wrist_movements(source: Source, options: ReadOptions) -> Iterator[Trials]:
    """A cell per class and one array of test trials, each (trials, times, channels)."""
    variables = read_mat(source)
    with official(source):
        cells = variables["training_data"]
        train = np.concatenate(list(cells)).swapaxes(1, 2)
        known = np.repeat(list(_CLASSES), [len(cell) for cell in cells])
        test = variables["test_data"].swapaxes(1, 2)
    label_file = f"TrueLabels{source.path.stem}.mat"
    told, notes = classes_from_file(source, [label_file], _CLASSES, unknown(len(test)))
    yield trials_of("bci_iv_3", train, known, "train")
    yield trials_of("bci_iv_3", test, told, "test")._noting(*notes)
