import shutil
import subprocess
import sys
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial

import numpy as np
import psutil
import pytest

from preictal.errors import InputError
from preictal.evaluation.evaluate import evaluate
from preictal.extraction import batches, cluster, store
from preictal.extraction.selection import select
from preictal.extraction.workers import Workers
from preictal.features.bandpower import BandPower
from preictal.recordings.open import open_recording
from preictal.recordings.windows import record_windows
from preictal.replay.simulation.case_folder import write_patient
from tests.support.common import PREICTAL, free_port, wait_until
from tests.support.evaluation import FLAGS, config, evaluated, patient


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder = tmp_path_factory.mktemp("store") / "case"
    write_patient(folder, patient(record_min=5))
    return folder


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PREICTAL_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def jobs(monkeypatch):
    """The batches that were sent for extraction."""
    made = []

    def make_job(batch, *rest):
        made.append(batch.record.name)
        return batches.make_job(batch, *rest)

    monkeypatch.setattr(store, "make_job", make_job)
    return made


def features(recording, *settings, workers=None, feature_set=None, **options):
    selection = select(replace(recording, records=recording.records[:3]), config(*settings))
    windows = np.arange(len(selection.timeline.times_s))
    found = store.FeatureStore(selection, workers or Workers(1), **options)
    return found.rows(feature_set or BandPower(), windows)


def test_batches_of_a_resampled_record_give_the_features_of_an_unbroken_run(case, monkeypatch):
    monkeypatch.setattr(batches, "_MAX_WINDOWS", 17)
    recording = open_recording(case)
    conditions = select(recording, config("signal.rate_hz=100")).conditions
    extractor = batches.make_extractor(BandPower(), conditions)
    whole = [extractor(window) for window in record_windows(recording.records[0], conditions, 0)]
    np.testing.assert_allclose(features(recording, "signal.rate_hz=100")[:59], whole, atol=1e-4)


def test_a_second_run_a_change_of_timing_and_a_copy_skip_extraction(case, jobs, tmp_path):
    first = evaluated(open_recording(case), config())
    assert len(jobs) == len(set(jobs)) == 12
    assert evaluated(open_recording(case), config()).to_json() == first.to_json()
    copy = shutil.copytree(case, tmp_path / "copy")
    evaluated(open_recording(copy), config("timing.occurrence_min=1.5", "alarm.threshold=0.5"))
    assert len(jobs) == 12


def test_other_samples_or_settings_are_extracted_again(case, jobs):
    recording = open_recording(case)
    features(recording)
    first, second, third = recording.records[:3]
    edited = replace(second, read=lambda start, stop: second.read(start, stop) * 2)
    features(replace(recording, records=(first, edited, third)))
    assert jobs[3:] == [second.name]
    features(recording, "signal.highpass_hz=1")
    features(recording, feature_set=BandPower(segment_s=1))
    assert len(jobs) == 4 + 3 + 3


def test_an_interrupted_run_keeps_what_it_finished(case, jobs):
    def interrupt(task, done, total):
        if task.startswith("Extracting") and done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        features(open_recording(case), progress=interrupt)
    features(open_recording(case))
    assert len(jobs) == len(set(jobs)) == 3


@pytest.mark.parametrize("kept", [0, 20, -1])
def test_a_damaged_entry_is_computed_again(case, cache, kept):
    expected = features(open_recording(case))
    for entry in cache.rglob("*.npy"):
        entry.write_bytes(entry.read_bytes()[:kept])
    np.testing.assert_array_equal(features(open_recording(case)), expected)


def test_a_recording_in_memory_leaves_no_cache(cache):
    assert features(patient(record_min=5).recording()).shape == (3 * 59, 3, 5)
    assert not cache.exists()


def test_a_cache_that_cannot_be_written_names_the_fix(case, cache):
    cache.write_text("in the way")
    with pytest.raises(InputError, match="set PREICTAL_CACHE_DIR"):
        features(open_recording(case))


def test_two_processes_give_what_one_gives(case, cache):
    with Workers(2) as workers:
        parallel = features(open_recording(case), workers=workers)
    shutil.rmtree(cache)
    np.testing.assert_array_equal(parallel, features(open_recording(case)))


def test_workers_name_entries_as_this_process_does(case, jobs, monkeypatch):
    features(open_recording(case))
    monkeypatch.setattr(store, "_WORTH_READERS", 0)
    with Workers(2) as workers:
        features(open_recording(case), workers=workers)
        assert workers_of(psutil.Process())
    assert len(jobs) == 3


def test_a_record_is_sent_unread_only_if_its_reader_is_small_and_can_be_pickled(case):
    record = open_recording(case).records[0]
    holding = partial(np.take, np.zeros(10**6))
    assert batches.can_travel(record)
    for change in {"read": holding}, {"read": lambda *span: record.read(*span)}, {"files": ()}:
        assert not batches.can_travel(replace(record, **change))


def test_a_worker_that_dies_is_an_error_and_not_a_hang(case):
    def kill_workers(task, done, total):
        if task.startswith("Extracting") and done:
            for worker in workers_of(psutil.Process()):
                worker.kill()

    with Workers(2) as workers, pytest.raises(InputError, match="process died"):
        evaluate(open_recording(case), config(), workers, kill_workers)


def workers_of(parent):
    found = []
    for child in parent.children():
        with suppress(psutil.Error):
            found += [child] * ("LokyProcess" in " ".join(child.cmdline()))
    return found


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def test_workers_end_when_their_parent_is_killed(case):
    command = [*PREICTAL, "evaluate", case, "--jobs=2", *FLAGS]
    with psutil.Popen(command, stderr=subprocess.DEVNULL) as parent:
        children = wait_until(lambda: len(workers_of(parent)) == 2 and parent.children())
        parent.kill()
    wait_until(lambda: not any(map(alive, children)))


@pytest.fixture
def dask_cluster(tmp_path):
    """A scheduler's address and its two worker processes."""
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    loopback = ("--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0")
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *loopback]
            process = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        start("scheduler", f"--port={port}")
        one = ("--no-nanny", "--nthreads=1", f"--local-directory={tmp_path}")
        yield address, [start("worker", address, f"--name={name}", *one) for name in "ab"]


def test_dask_gives_the_local_result_also_when_a_busy_worker_is_killed(case, cache, dask_cluster):
    from distributed import Client

    address, processes = dask_cluster
    recording = open_recording(case)
    local = evaluated(recording, config())
    entries = {entry.name: entry.read_bytes() for entry in cache.rglob("*.npy")}
    with Client(address, timeout=120, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        names = client.run(lambda dask_worker: dask_worker.name)
        victim = psutil.Process(processes[0].pid)
        killed = []

        def kill_when_busy(task, done, total):
            # Frozen from the start, it can never finish the batch that it is given.
            if task.startswith("Extracting") and not done and not killed:
                victim.suspend()
            elif task.startswith("Extracting") and not killed:
                wait_until(
                    lambda: any(names[w] == "a" and t for w, t in client.processing().items())
                )
                killed.append(victim.kill())

        shutil.rmtree(cache)
        with Workers(scheduler=address) as workers:
            remote = evaluate(recording, config(), workers, kill_when_busy)
    assert killed and processes[0].wait() == -9
    assert remote.to_json() == local.to_json()
    assert {entry.name: entry.read_bytes() for entry in cache.rglob("*.npy")} == entries


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.2)
    with pytest.raises(InputError, match=r"cannot reach a Dask scheduler at tcp://127\.0\.0\.1"):
        Workers(scheduler=f"tcp://127.0.0.1:{free_port()}")
