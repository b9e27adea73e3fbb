"""Seeded mixtures of kills, stalls, losses and a full disk. It mounts a tmpfs, so it needs root.

python -m benchmarks.bedside.mishaps [NIGHTS [FIRST_SEED]]
"""

import sys
from collections import Counter

from benchmarks import rig
from tests.support.faults.mishaps import brisk_model, suffer

MIXTURES_A_NIGHT = 10


def main(nights=20, first_seed=0):
    outcomes = []
    with rig.scratch() as folder:
        model = brisk_model(folder)
        for seed in range(first_seed, first_seed + nights):
            outcomes.append(suffer(folder, model, seed, MIXTURES_A_NIGHT))
            print(f"seed {seed}: {outcomes[-1]}", flush=True)

    def total(name):
        return sum(getattr(each, name) for each in outcomes)

    mishaps = sum((each.mishaps for each in outcomes), Counter())
    print(f"{MIXTURES_A_NIGHT * len(outcomes)} mixtures: {rig.listing(mishaps, 'd')}")
    print(f"{total('alarms')} alarms published, {total('marks')} marks confirmed")
    print(f"{total('watched_s'):.0f} s watched, {total('unwatched_s'):.0f} s not")
    print(f"longest watched time with no score: {max(e.unscored_s for e in outcomes):.2f} s")
    sys.exit(any(each.wrongs for each in outcomes))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
