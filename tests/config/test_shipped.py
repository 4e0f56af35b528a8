import json

import pytest
from jsonschema import Draft202012Validator

from eegclust.config.source import ConfigSource, shipped_configs
from eegclust.engine.execute import kind_of
from eegclust.engine.methods import MethodTable
from tests.helpers import eegclust
from tools import fuzz_config, write_config_docs


@pytest.fixture(scope="module")
def schema():
    schema = json.loads(eegclust("schema").stdout)
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


@pytest.mark.parametrize("name", shipped_configs())
def test_shipped_configs_are_valid(name, schema):
    assert fuzz_config.is_accepted(shipped_configs()[name], MethodTable())
    source = ConfigSource.open(name)
    schema.validate(source.values)
    model = kind_of(source).settings_class()
    settings = source.validate(model)
    assert model.model_validate(settings.model_dump(mode="json", exclude_unset=True)) == settings


@pytest.mark.parametrize("fault", [{"repeets": 3}, {"methods": ["kmaens"]}, {"metrics": ["x"]}])
def test_the_schema_catches_slips(fault, schema):
    config = {"datasets": [{"path": "a.edf", "events": [769, 770]}], "methods": "kmeans"}
    assert schema.is_valid(config)
    assert not schema.is_valid(config | fault)


def test_the_manual_has_every_key_as_it_is_today():
    page = write_config_docs.render()
    assert write_config_docs.PAGE.read_text(encoding="utf-8") == page
    assert "|  |\n" not in page


def test_damaged_configs_give_settings_or_our_error():
    n_tried, n_accepted = fuzz_config.fuzz(seed=0, n_cases=300)
    assert 0 < n_accepted < n_tried
