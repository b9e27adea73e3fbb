"""What each classifier costs as a voter: training, stored size, and one window's decision.

python -m benchmarks.speed.parts.classifiers [NAME ...]
"""

import argparse
import importlib.util
import time

import numpy as np
from threadpoolctl import threadpool_limits

from preictal.detectors.classifiers import CLASSIFIERS, SELECTORS, make_classifier

ROWS, FEATURES, CHANNELS = 50_000, 250, 18
AFTER = {"anfis": "relieff", "cnn": "pca", "lstm": "pca"}
SETTINGS = {"cnn": {"epochs": 5}, "lstm": {"epochs": 5}}


def collinear_rows():
    """Twenty sources behind all the features, and a class of about one row in ten."""
    random = np.random.default_rng(0)
    sources = random.normal(size=(ROWS, 20))
    X = sources @ random.normal(size=(20, FEATURES)) + 0.1 * random.normal(size=(ROWS, FEATURES))
    return X.astype(np.float32), sources[:, 0] + random.normal(size=ROWS) > 1.8


def cpu_seconds(function, *arguments):
    started = time.process_time()
    function(*arguments)
    return time.process_time() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", default=[*CLASSIFIERS, *SELECTORS])
    X, y = collinear_rows()
    print(f"{ROWS:,} simulated rows of {FEATURES} features, one thread, networks for 5 epochs\n")
    print(f"| steps | fit, CPU s | stored, kB | {CHANNELS} rows, ms |\n| --- | --- | --- | --- |")
    for name in parser.parse_args().names:
        if name in SETTINGS and not importlib.util.find_spec("torch"):
            continue
        steps = [AFTER[name], name] if name in AFTER else [name]
        chain = make_classifier(steps, SETTINGS)
        chain.fit(X[:50, :8], np.arange(50) % 2)  # pays for the imports
        with threadpool_limits(1):
            fit_s = cpu_seconds(chain.fit, X, y)
            window_s = np.median([cpu_seconds(chain.predict, X[:CHANNELS]) for _ in range(21)])
        size = sum(array.nbytes for array in chain.state()[1].values())
        cells = f"{fit_s:.1f} | {size / 1e3:,.0f} | {window_s * 1e3:.2f}"
        print(f"| `{'+'.join(steps)}` | {cells} |", flush=True)


if __name__ == "__main__":
    main()
