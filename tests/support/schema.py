"""The JSON Schema of events. `python -m tests.support.schema` prints it."""

import ast
import inspect
import json
from itertools import pairwise
from typing import Any

import msgspec

from preictal.alarms import events


def event_schema() -> dict[str, Any]:
    """Open to fields that it does not list, since later releases may add some."""
    schema = msgspec.json.schema(events.AnyEvent)
    notes = _field_notes()
    for name, definition in schema["$defs"].items():
        if "description" in definition:
            definition["description"] = inspect.cleandoc(definition["description"])
        fields = definition["properties"]
        for field, rules in fields.items():
            # Releases of msgspec differ in where they put null.
            rules.get("anyOf", []).sort(key=lambda option: option.get("type") == "null")
            if note := notes.get((name, field)) or notes.get(("Event", field)):
                rules["description"] = note
        if "schema" in fields:
            definition["required"].insert(1, "schema")
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"A preictal event, schema {events.SCHEMA_VERSION}",
        "description": "Ignore types and fields that you do not know: more may be added.",
        **schema,
    }


def _field_notes() -> dict[tuple[str, str], str]:
    """The docstrings under fields, which exist only in the source."""
    notes = {}
    for kind in ast.parse(inspect.getsource(events)).body:
        if isinstance(kind, ast.ClassDef):
            for pair in pairwise(kind.body):
                match pair:
                    case ast.AnnAssign(ast.Name(field)), ast.Expr(ast.Constant(str(note))):
                        notes[kind.name, field] = note
    return notes


if __name__ == "__main__":
    print(json.dumps(event_schema(), indent=2))
