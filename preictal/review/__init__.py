"""The review page: a recording at a glance, its marks, the track record and retraining."""
