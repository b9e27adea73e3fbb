"""The seizure detector, which needs no personal training."""
