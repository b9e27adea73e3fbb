import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from preictal.alarms.events import NOTICES, encode_event
from tests.support.alarms import make
from tests.support.schema import event_schema

SCHEMA = json.loads((Path(__file__).parents[2] / "docs" / "events.schema.json").read_text())


def test_the_published_schema_is_in_step_with_the_events():
    Draft202012Validator.check_schema(SCHEMA)
    fix = "run: python -m tests.support.schema > docs/events.schema.json"
    assert json.loads(json.dumps(event_schema())) == SCHEMA, fix
    assert set(SCHEMA["discriminator"]["mapping"]) == {"status", "score", *NOTICES}


@pytest.mark.parametrize("kind", ["status", "score", *NOTICES])
def test_the_schema_takes_new_fields_and_needs_the_common_ones(kind):
    is_valid, event = Draft202012Validator(SCHEMA).is_valid, json.loads(encode_event(make(kind)))
    assert is_valid(event) and is_valid(event | {"later": 1})
    for field in ("schema", "type", "stream", "seq", "time", "elapsed_s"):
        assert not is_valid({key: value for key, value in event.items() if key != field})
