"""A model on disk: an NPZ archive of numbers and one JSON header. Nothing in it can run."""

import io
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import PositiveInt

from eegclust.config.base import Named, Settings
from eegclust.config.dataset import ReadOptions
from eegclust.discovery.imputation import Imputer
from eegclust.discovery.model import OF_THE_FIRST_FILES, Model, NearestNeighbours
from eegclust.discovery.outliers import SwingLimits
from eegclust.discovery.table import Layout
from eegclust.discovery.views import Embedding
from eegclust.features.pipeline import Chain
from eegclust.features.projection import PCA
from eegclust.support.errors import InputError, NewerFormatError, refuse_newer
from eegclust.support.hashing import fingerprint

FILE_NAME = "model.npz"
FORMAT = "eegclust-model"
FORMAT_VERSION = 2
"""Version 1 has no `left_out`, no `step` and no imputer."""
MAX_MODEL_BYTES = 2 * 10**9
"""The most that a model may unpack to."""


class _Header(Settings):
    format: str
    format_version: int
    reading: dict[str, Any]
    layout: Layout
    center: bool
    view: str
    steps: tuple[Named, ...]
    method: str
    conclusion: tuple[str, ...]
    left_out: tuple[str, ...] = ()
    step: PositiveInt = 1


def model_bytes(model: Model) -> bytes:
    header = _Header(
        format=FORMAT,
        format_version=FORMAT_VERSION,
        reading=model.reading,
        layout=model.layout,
        center=model.center,
        view=model.embedding.name,
        steps=model.embedding.chain.steps,
        method=model.method,
        conclusion=model.conclusion,
        left_out=model.left_out,
        step=model.step,
    )
    parts = {
        "limits": vars(model.limits),
        "voters": vars(model.neighbours),
        "steps": model.embedding.chain.state(),
        "pca": model.embedding.pca.state(),
        "imputer": vars(model.embedding.imputer) if model.embedding.imputer else {},
    }
    arrays = {f"{part}.{name}": a for part, state in parts.items() for name, a in state.items()}
    arrays["header"] = _as_array(json.dumps(header.model_dump(mode="json")))
    content = io.BytesIO()
    np.savez_compressed(content, checksum=_as_array(_checksum(arrays)), **arrays)
    return content.getvalue()


def model_path(given: Path) -> Path:
    return given / FILE_NAME if given.is_dir() else given


def read_model(given: Path) -> Model:
    path = model_path(given)
    if not path.is_file():
        raise InputError(f"There is no model at {path}. `eegclust cluster` writes {FILE_NAME}.")
    try:
        return _decode(path)
    except NewerFormatError:
        raise
    except Exception as error:  # An archive fails in many ways, and all mean the same.
        cause = str(error).split("\n")[0][:200].rstrip(".") or type(error).__name__
        raise InputError(
            f"{path} is damaged, or is not a model of eegclust ({cause}). Give the {FILE_NAME} "
            "that `eegclust cluster` wrote, or run that again."
        ) from error


def _decode(path: Path) -> Model:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_MODEL_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_MODEL_BYTES} bytes")
    with np.load(path, allow_pickle=False) as stored:
        document = json.loads(stored["header"].tobytes())
        if document["format"] != FORMAT:
            raise ValueError("it is of another format")
        refuse_newer(path, "model", document["format_version"], FORMAT_VERSION)
        arrays = dict(stored)
    if arrays.pop("checksum").tobytes().decode() != _checksum(arrays):
        raise ValueError("its checksum does not match")
    header = _Header.model_validate(document)
    if ReadOptions.model_validate(header.reading).model_fields_set & OF_THE_FIRST_FILES:
        raise ValueError("it names other files")
    chain = Chain(header.steps).restore(_part(arrays, "steps"))
    imputer = Imputer(**state) if (state := _part(arrays, "imputer")) else None
    return Model(
        limits=SwingLimits(**_part(arrays, "limits")),
        embedding=Embedding(header.view, chain, PCA().restore(_part(arrays, "pca")), imputer),
        neighbours=NearestNeighbours(**_part(arrays, "voters")),
        **{key: value for key, value in header if key in Model.__dataclass_fields__},
    )


def _part(arrays: dict[str, np.ndarray], part: str) -> dict[str, np.ndarray]:
    return {key.partition(".")[2]: a for key, a in arrays.items() if key.startswith(f"{part}.")}


def _as_array(text: str) -> np.ndarray:
    return np.frombuffer(text.encode(), np.uint8)


def _checksum(arrays: dict[str, np.ndarray]) -> str:
    return fingerprint(*(part for name in sorted(arrays) for part in (name, arrays[name])))
