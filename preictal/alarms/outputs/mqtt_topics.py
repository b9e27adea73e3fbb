"""MQTT topic names, and the entities that Home Assistant discovers on them."""

import hashlib
import re
from typing import Any

from preictal.config.outputs import MqttSettings

STATE_REFRESH_S = 5.0

# With no standing alarm and an unknown risk, the sensor is unknown ("None"), never "safe".
_WARNING = "{{ 'ON' if value_json.alarm else 'OFF' if value_json.risk == 'low' else 'None' }}"
_SEIZURE = "{{ 'ON' if value_json.detection else 'OFF' if value_json.detecting else 'None' }}"
_DETECTION = (
    "{{ {'event_type': 'expired' if value_json.expired else 'ended' if value_json.ended"
    " else 'detected', 'id': value_json.id, 'onset': value_json.onset,"
    " 'duration_s': value_json.duration_s} | tojson }}"
)
_RISK = (
    "{{ 'no warning' if value_json.risk == 'low'"
    " and (value_json.model or {}).get('verdict') != 'better_than_chance' else value_json.risk }}"
)
_ALARM = (
    "{{ {'event_type': 'test' if value_json.test else 'expired' if value_json.expired"
    " else 'continued' if value_json.continues else 'alarm',"
    " 'id': value_json.id, 'due_from': value_json.due_from, 'due_until': value_json.due_until,"
    " 'verdict': value_json.model.verdict if value_json.model else none} | tojson }}"
)


def slug(name: str) -> str:
    """A name as one topic level. One that had to be changed gets a hash, to keep it distinct."""
    plain = re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:64]
    if plain and plain == name:
        return name
    return f"{plain.strip('_')}-{hashlib.sha256(name.encode()).hexdigest()[:8]}".lstrip("-")


def availability_topic(settings: MqttSettings) -> str:
    return f"{settings.topic}/availability"


def bed_topic(settings: MqttSettings, stream: str, leaf: str) -> str:
    return f"{settings.topic}/{slug(stream)}/{leaf}"


def discovery(settings: MqttSettings, stream: str) -> dict[str, dict[str, Any]]:
    """By topic, the messages that make a bed a device in Home Assistant."""
    if not settings.discovery_prefix:
        return {}
    device = f"{slug(settings.topic)}_{slug(stream)}"

    def from_state(template: str, **more: Any) -> dict[str, Any]:
        return {
            "state_topic": bed_topic(settings, stream, "state"),
            "value_template": template,
            "expire_after": int(3 * STATE_REFRESH_S),
            **more,
        }

    entities = {
        # No device class: "safety" would show the lack of a warning as "Safe".
        ("binary_sensor", "warning"): from_state(_WARNING),
        ("binary_sensor", "seizure"): from_state(_SEIZURE),
        ("sensor", "risk"): from_state(_RISK),
        ("sensor", "health"): from_state("{{ value_json.health }}"),
        ("sensor", "cause"): from_state("{{ (value_json.cause or '-')[:255] }}"),
        ("binary_sensor", "muted"): from_state("{{ 'ON' if value_json.muted else 'OFF' }}"),
        ("event", "alarm"): {
            "state_topic": bed_topic(settings, stream, "alarm"),
            "value_template": _ALARM,
            "event_types": ["alarm", "test", "expired", "continued"],
        },
        ("event", "detection"): {
            "state_topic": bed_topic(settings, stream, "detection"),
            "value_template": _DETECTION,
            "event_types": ["detected", "ended", "expired"],
        },
    }
    return {
        f"{settings.discovery_prefix}/{component}/{device}/{name}/config": {
            "name": name.capitalize(),
            "unique_id": f"{device}_{name}",
            "availability_topic": availability_topic(settings),
            "qos": 1,
            "device": {"identifiers": [device], "name": f"preictal {stream}"},
            **entity,
        }
        for (component, name), entity in entities.items()
    }
