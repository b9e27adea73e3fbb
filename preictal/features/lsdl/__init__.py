"""The linear series decomposition learner."""
