"""A feature set and a classifier of your own. Together they are the voter `echo+forest`."""

from sklearn.ensemble import RandomForestClassifier

import preictal


def autocorrelation(eeg, rate_hz):
    """`eeg` is one window, as (channels, samples) in microvolts."""
    lags = {f"{ms} ms": round(ms * rate_hz / 1000) for ms in (20, 40, 80, 160)}
    return {
        name: (eeg[:, lag:] * eeg[:, :-lag]).mean(axis=1) / eeg.var(axis=1)
        for name, lag in lags.items()
    }


preictal.register("echo", autocorrelation)
preictal.register("forest", RandomForestClassifier(n_estimators=20, max_depth=5))
