"""The JSON schema of configs, with the names and parameters that the tables hold."""

from dataclasses import fields
from typing import Any

from pydantic.json_schema import models_json_schema

from eegclust.compare.protocols import metric_names
from eegclust.engine.execute import KINDS
from eegclust.engine.methods import MethodTable
from eegclust.features.registry import FEATURES

Schema = dict[str, Any]


def config_schema() -> Schema:
    models = {kind: entry.settings_class() for kind, entry in KINDS.items()}
    _, schema = models_json_schema([(model, "validation") for model in models.values()])
    definitions = schema["$defs"]
    _add_names(definitions)
    for definition in definitions.values():
        for key, value in definition.get("properties", {}).items():
            definition["properties"][key] = _as_written(value)
    for name, definition in definitions.items():
        if "name" in definition.get("required", ()):  # It can be written as text alone.
            if "path" in definition["properties"]:  # A path gives the name.
                definition["required"].remove("name")
            definitions[name] = {"anyOf": [definition["properties"]["name"], definition]}
    cases = [
        {
            "if": {
                "properties": {"kind": {"const": kind}},
                "required": ["kind"] * (kind != "compare"),
            },
            "then": {"$ref": f"#/$defs/{model.__name__}"},
        }
        for kind, model in models.items()
    ]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "eegclust config",
        "type": "object",
        "properties": {"kind": {"enum": list(KINDS)}},
        "allOf": cases,
        "$defs": definitions,
    }


def _add_names(definitions: Schema) -> None:
    table = MethodTable()
    method = definitions["MethodSettings"]
    method["properties"]["name"] = {"enum": list(table.entries)}
    method["allOf"] = [_params_if(name, table.build(name).get_params()) for name in table.entries]
    step = definitions["Named"]
    step["properties"]["name"]["examples"] = list(FEATURES)
    step["allOf"] = [
        _params_if(name, [f.name for f in fields(kind)]) for name, kind in FEATURES.items()
    ]
    for name in ("ExperimentSettings", "PaperSettings"):
        definitions[name]["properties"]["metrics"]["items"] = {"enum": list(metric_names())}


def _params_if(name: str, params: Any) -> Schema:
    offered: Schema = {param: {} for param in params if param not in ("random_state", "n_jobs")}
    return {"if": {"properties": {"name": {"const": name}}}, "then": {"properties": offered}}


def _as_written(schema: Any) -> Any:
    """Allow what the settings take besides: one item for a list, a number for a name."""
    if not isinstance(schema, dict):
        return schema
    if "anyOf" in schema:
        return schema | {"anyOf": [_as_written(option) for option in schema["anyOf"]]}
    told = {key: schema[key] for key in ("description", "default") if key in schema}
    if schema.get("type") == "string" and not {"enum", "const"} & schema.keys():
        return schema | {"type": ["string", "number"]}
    if schema.get("type") == "array" and "items" in schema:
        item = _as_written(schema["items"])
        return told | {"anyOf": [schema | {"items": item}, item]}
    if isinstance(values := schema.get("additionalProperties"), dict):
        values = _as_written(values)
        return told | {"anyOf": [schema | {"additionalProperties": values}, values]}
    return schema
