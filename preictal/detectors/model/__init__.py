"""A patient's model and its file."""
