"""How soon a killed or suspended child is reported and replaced, and how soon Ctrl-C ends it all.

python -m benchmarks.speed.recovery
"""

import signal
import time

from benchmarks import rig
from tests.support.live import Monitor


def main():
    with rig.scratch() as folder:
        model = rig.default_model(folder)
        rig.real_edf(folder / "eeg.edf", 3600)
        arguments = ("--source", folder / "eeg.edf", "--model", model, "--speed", 10)
        with Monitor(folder, *arguments, "--set", "outputs.lsl={}", dashboard=True) as monitor:
            latest = monitor.wait_for("score")
            print(f"{'seconds until':<24}{'fault':>8}{'recovered':>12}")
            for blow in signal.SIGKILL, signal.SIGSTOP:
                for name, child in sorted(monitor.children().items()):
                    struck = time.monotonic()
                    child.send_signal(blow)
                    fault = monitor.wait_for("fault", after=latest, id=name)
                    reported = time.monotonic() - struck
                    latest = monitor.wait_for("recovered", after=fault, id=name)
                    back = time.monotonic() - struck
                    print(f"{blow.name} {name:<16}{reported:>8.2f}{back:>12.2f}")
            monitor.children()["acquisition"].suspend()
            pressed = time.monotonic()
            monitor.interrupt()
            print(f"Ctrl-C with acquisition suspended: exit in {time.monotonic() - pressed:.2f} s")


if __name__ == "__main__":
    main()
