"""One file per paper, and the project's own baselines."""
