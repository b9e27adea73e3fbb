"""Twelve hours of a Cyton whose clock drifts, on a simulated clock, with an outage near the end.

python -m benchmarks.bedside.drift
"""

from benchmarks import rig
from tests.support.nights import drifting_night


def main():
    print("   ppm  wander  worst error in s: windows  marks  files   gaps in s")
    for ppm, wander_ppm in (1300, 0), (-1300, 0), (1300, 200):
        with rig.scratch() as folder:
            night = drifting_night(folder / "eeg", ppm, 12, burst_s=0.5, wander_ppm=wander_ppm)
        assert night.samples_kept and not night.warnings
        errors = f"{night.window_error_s:27.2f}{night.mark_error_s:7.2f}{night.file_error_s:7.2f}"
        gaps = ", ".join(f"{gap_s:.2f}" for gap_s in night.gaps_s)
        print(f"{ppm:+6}{wander_ppm:8}{errors}   {gaps}", flush=True)


if __name__ == "__main__":
    main()
