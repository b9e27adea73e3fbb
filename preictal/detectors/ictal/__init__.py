"""The seizure detector, which needs no personal training."""

# Here, so that processes which only pass its messages on need no NumPy.
EDGES_HZ = (0, 1, 2, 3, 6, 11, 18, 30, 49)
N_BANDS = len(EDGES_HZ) - 1
NO_EVIDENCE = -10.0
"""The log-odds of a second that cannot be judged."""
