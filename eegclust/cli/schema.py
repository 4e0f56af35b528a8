"""`eegclust schema`"""

from eegclust.cli import options

EXAMPLE = options.example("schema > eegclust.schema.json")


def schema() -> None:
    """Print the JSON schema of configs, which gives an editor completion and checks."""
    import json

    from eegclust.schema import config_schema

    print(json.dumps(config_schema(), indent=1))
