"""Twelve hours of a Cyton whose clock drifts, on a simulated clock, with an outage near the end.

python -m benchmarks.bedside.drift
"""

from benchmarks import rig
from tests.support.faults.nights import drifting_night


def main():
    print("   ppm  worst error in s: windows  marks  files   gaps in s")
    for ppm in 1300, -1300:
        with rig.scratch() as folder:
            night = drifting_night(folder / "eeg", ppm, 12, burst_s=1.0)
        assert night.samples_kept and not night.warnings
        errors = f"{night.window_error_s:27.2f}{night.mark_error_s:7.2f}{night.file_error_s:7.2f}"
        gaps = ", ".join(f"{gap_s:.2f}" for gap_s in night.gaps_s)
        print(f"{ppm:+6}{errors}   {gaps}", flush=True)


if __name__ == "__main__":
    main()
