"""The verdict and the sensitivity on kinds of simulated patient.

    python -m benchmarks.warnings.simulated [KIND ...] [--patients 100] [--from-samples]

Default timing, forward in time. To save time there is one voter, on band powers that come from the
patient's physiology once a minute. --from-samples runs the default voters on two channels of EEG.
"""

import argparse
import sys
from functools import partial

import numpy as np

from benchmarks.warnings.stores import BandPowerStore, simulated_powers
from benchmarks.warnings.summary import summarise
from preictal.config import load_config
from preictal.config.prediction import TimingSettings
from preictal.evaluation.evaluate import evaluate
from preictal.evaluation.forward import ForwardTest
from preictal.evaluation.scores import Truth, pool
from preictal.evaluation.verdict import judge
from preictal.extraction.labels import lead_seizures
from preictal.extraction.timeline import Recorded
from preictal.extraction.workers import Workers
from preictal.recordings.recording import Seizure
from preictal.replay.simulation.patient import Patient
from preictal.training.series import ShareSeries

HOUR = 3600
NIGHTS = {"pattern": "sleep", "hours": 12 * 24, "seizures": 12}
WITHOUT_CHANGE = {
    "sleep-5": {"pattern": "sleep", "hours": 5 * 24, "seizures": 10, "strength": 0},
    "sleep-12": NIGHTS | {"strength": 0},
    "clusters": {"pattern": "clusters", "hours": 12 * 24, "seizures": 15, "strength": 0},
}
TIMERS = {"timer-6": 6, "timer-12": 12}
WITH_CHANGE = {
    "sleep-12-change": NIGHTS,
    "sleep-5-change": WITHOUT_CHANGE["sleep-5"] | {"strength": 1},
    "varied": NIGHTS
    | {"preictal_min": 10, "longest_preictal_min": 60, "share_without_change": 0.2},
}
EARLY = {
    **{f"change-{n}": {"hours": 72, "seizures": 10, "preictal_min": n} for n in (20, 41, 60)},
    "every-3-h": {"hours": 48, "onsets_s": range(3 * HOUR - 600, 48 * HOUR, 3 * HOUR)},
}
KINDS = WITHOUT_CHANGE | WITH_CHANGE | EARLY
ON_FEATURES = ("detector.features=bandpower", "window.hop_s=60", "detector.max_rows=2000")


def evaluation(kind, seed, from_samples=False):
    channels = ("F7-T7", "C3-P3") if from_samples else ("C3",)
    patient = Patient(seed, channels=channels, rate_hz=128, record_min=1440, drift=1, **KINDS[kind])
    if from_samples:
        return evaluate(patient.recording(), load_config(), Workers(1))
    config = load_config(None, ON_FEATURES)
    store = BandPowerStore(patient.recording(), config, partial(simulated_powers, patient))
    return ForwardTest(store, config).evaluate()


def timer_verdicts(per_day, seed, days=12):
    """Of two predictors that read no EEG, on seizures that come at random.

    One warns once as the lead gap after a seizure ends, and one from then until the next seizure.
    """
    rng, timing, total_s = np.random.default_rng(seed), TimingSettings(), days * 24 * HOUR
    onsets_s = np.sort(rng.uniform(0, total_s, rng.poisson(per_day * days)))
    seizures = [Seizure(onset_s, 60) for onset_s in onsets_s]
    truth = Truth(Recorded([(0, total_s)]), seizures, lead_seizures(seizures, timing)[1:], timing)
    times_s = np.arange(onsets_s[0] + 60, total_s, 60)
    due_s = times_s + timing.horizon_s - onsets_s[np.searchsorted(onsets_s, times_s) - 1]
    open_s = due_s - timing.lead_gap_min * 60
    for votes in ((open_s >= 0) & (open_s < 120), open_s >= 0):
        alarms = ShareSeries(times_s, votes.astype(float), 60).alarms(1, timing)
        yield judge(pool([truth.tally(alarms)], timing))


def meets_its_mark(kind, seeds, from_samples):
    if kind in TIMERS:
        verdicts = np.array([list(timer_verdicts(TIMERS[kind], seed)) for seed in seeds])
        passed = (verdicts == "better_than_chance").sum(axis=0)
        print(f"{kind}: {passed[0]} and {passed[1]} of {len(seeds)} better than chance", flush=True)
        return passed.max() <= 0.08 * len(seeds)
    summary = summarise(kind, (evaluation(kind, seed, from_samples) for seed in seeds))
    if kind in WITHOUT_CHANGE:
        return summary.passed <= 0.08 * len(seeds)
    if kind in EARLY:
        return summary.sensitivity >= 0.9
    return kind != "sleep-12-change" or summary.passed >= 0.8 * len(seeds)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "kinds", nargs="*", default=[*KINDS, *TIMERS], help=" ".join(KINDS | TIMERS)
    )
    parser.add_argument("--patients", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--from-samples", action="store_true")
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.patients)
    missed = [kind for kind in given.kinds if not meets_its_mark(kind, seeds, given.from_samples)]
    sys.exit(f"FAILED: {' '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
