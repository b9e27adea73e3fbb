"""Commands that run the monitor, or a device for it."""
