"""The processes that the hub starts."""
