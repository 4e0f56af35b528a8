"""Write docs/config-keys.md from the settings: python -m tools.write_config_docs"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from eegclust.config.base import Named, RunSettings
from eegclust.engine.execute import KINDS

PAGE = Path(__file__).resolve().parents[1] / "docs" / "config-keys.md"
_HEAD = """<!-- Written by tools/write_config_docs.py from the settings classes. Edit those. -->
# Config keys

[Configs](configs.md) shows how these fit together. A list of one item needs no brackets.
"""


def models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from models_in(inner)


def sections() -> dict[type[BaseModel], str]:
    """Every settings class that a config can hold, with its heading."""
    found: dict[type[BaseModel], str] = {RunSettings: "Every config"}

    def visit(model: type[BaseModel], heading: str) -> None:
        if model not in found and model is not Named:
            found[model] = heading
            for key, field in model.model_fields.items():
                for inner in models_in(field.annotation):
                    visit(inner, f"`{key}` in {heading.rpartition(' in ')[2]}")

    for name, kind in KINDS.items():
        visit(kind.settings_class(), f"`kind: {name}`")
    return found


def row(key: str, field: FieldInfo) -> str:
    default = None if field.is_required() else field.get_default(call_default_factory=True)
    shown = ""
    if key != "name" and default not in (None, ()) and not isinstance(default, BaseModel):
        shown = f"`{json.dumps(to_jsonable_python(default))}`".replace('"', "")
    return f"| `{key}` | {shown} | {' '.join((field.description or '').split())} |"


def render() -> str:
    lines, headings = [_HEAD], sections()
    for model, heading in headings.items():
        parent = next((base for base in model.__mro__[1:] if base in headings), None)
        inherited = {"kind", *(parent.model_fields if parent else ())}
        lines += [f"## {heading}", "", " ".join((model.__doc__ or "").split())]
        if parent not in (None, RunSettings):
            lines.append(f"It also takes the keys of {headings[parent]}.")
        lines += ["", "| key | default | meaning |", "|---|---|---|"]
        lines += [row(*item) for item in model.model_fields.items() if item[0] not in inherited]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
