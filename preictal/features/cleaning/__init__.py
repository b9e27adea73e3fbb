"""Steps that remove artefacts ahead of a feature set."""
