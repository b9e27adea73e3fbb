"""One bed: its state, and the events that follow from it."""
