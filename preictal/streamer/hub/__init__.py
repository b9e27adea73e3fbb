"""The monitor's main process."""
