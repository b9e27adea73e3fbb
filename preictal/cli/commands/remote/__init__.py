"""Commands that talk to a monitor or read its journal."""
