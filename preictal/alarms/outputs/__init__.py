"""Delivery of events to programs and people: LSL markers, MQTT, webhooks and notifications."""
