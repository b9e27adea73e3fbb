"""The adaptive neuro-fuzzy classifier and the searches that tune it."""
