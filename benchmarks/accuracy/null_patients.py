"""Does the verdict tell a preictal change from drift? On simulated patients, default timing.

    python -m benchmarks.accuracy.null_patients [--full-voters]

Each patient has two channels at 128 Hz and six seizures in 22 h, of which four are scored. The
three default voters run with coarser settings, which cost less, unless --full-voters.
"""

import argparse
import sys
import time

from preictal.config import Config, load_config
from preictal.evaluation.evaluate import evaluate
from preictal.evaluation.report.tables import number
from preictal.evaluation.results import Evaluation, Pooled
from preictal.extraction.workers import Workers
from preictal.replay.simulation.patient import Patient

COARSE = (
    "window.hop_s=30",
    "features.scattering.J=6",
    "features.scattering.Q=[4, 1]",
    "features.lsdl.sub_window_s=30",
    "features.lsdl.levels=2",
)
MOST_FALSE_VERDICTS = 3 / 20
LEAST_SENSITIVITY = 0.8


def run(seeds: range, strength: float, config: Config) -> list[Evaluation]:
    results = []
    for seed in seeds:
        patient = Patient(
            seed, 22, 6, strength=strength, channels=("F7-T7", "C3-P3"), rate_hz=128
        ).recording()
        with Workers() as workers:
            results.append(result := evaluate(patient, config, workers))
        scores = result.scores
        print(
            f"seed {seed:3}, strength {strength:g}: {scores.n_predicted} of {scores.n_seizures}, "
            f"in warning {number(scores.time_in_warning, '4.0%')}, p {scores.p_value:<8.2g} "
            f"AUC {number(scores.window_auc, '.2f')}  {result.verdict}",
            flush=True,
        )
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--null", type=int, default=20, help="patients with no preictal change")
    parser.add_argument("--clear", type=int, default=3, help="patients with a clear one")
    parser.add_argument("--full-voters", action="store_true")
    arguments = parser.parse_args()
    config = load_config(None, () if arguments.full_voters else COARSE)
    null = run(range(arguments.null), 0, config)
    clear = run(range(100, 100 + arguments.clear), 1, config)
    for name, group in (("no change", null), ("clear change", clear)):
        verdicts = [result.verdict for result in group]
        print(
            f"{name}: {verdicts.count('better_than_chance')} of {len(group)} better than chance, "
            f"{verdicts.count('too_few_seizures')} with too few seizures.\n"
            f"  Pooled: {Pooled(group, {}).summary}"
        )
    print(f"{time.process_time():.0f} s of CPU")
    passed = (
        sum(r.verdict == "better_than_chance" for r in null) <= MOST_FALSE_VERDICTS * len(null)
        and all(result.verdict != "too_few_seizures" for result in null)
        and all(result.verdict == "better_than_chance" for result in clear)
        and (Pooled(clear, {}).scores.sensitivity or 0) >= LEAST_SENSITIVITY
    )
    sys.exit(0 if passed else "FAILED")


if __name__ == "__main__":
    main()
