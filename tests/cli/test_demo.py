import pytest

from tests.support.common import run


@pytest.mark.usefixtures("trained")  # for its compiled kernels
def test_the_demo_shows_alarms_ahead_of_unseen_simulated_seizures():
    result = run("demo", "--speed", "max", "--no-dashboard", "--endpoint", "tcp://127.0.0.1:0")
    assert "simulated" in result.stderr
    assert result.stdout.index("ALARM") < result.stdout.index("SEIZURE  predicted")
    assert result.stdout.index("SEIZURE  predicted") < result.stdout.index("DETECTED the seizure")
    assert "seizures detected: 2" in result.stdout and "where there is none" not in result.stdout
    assert "Better than chance" in result.stderr
    assert "2 of 2 simulated seizures were predicted" in result.stdout
