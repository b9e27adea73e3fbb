"""The files that the monitor writes."""
