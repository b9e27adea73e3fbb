"""Testing forward in time: scores, chance and the verdict."""
