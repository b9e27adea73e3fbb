"""Nodes that are started one by one and admitted by key."""

import subprocess
from contextlib import ExitStack

import psutil

from tests.support.common import PREICTAL, free_port, run
from tests.support.live import Monitor


def test_nodes_started_by_hand_work_and_a_stranger_does_not(trained, tmp_path):
    run("keys", "monitor", "node", "stranger", cwd=tmp_path)
    port = free_port()
    (tmp_path / "hub.toml").write_text(
        f"[monitor]\nnode_port = {port}\nremote = ['acquisition', 'worker', 'detector']\n"
        "[security]\nkey = 'monitor.key_secret'\nclients = ['node.key']\n"
    )
    arguments = ("--source", trained.later, "--model", trained.model, "--config", "hub.toml")
    with (
        Monitor(tmp_path, *arguments, "--speed", 20, cwd=tmp_path) as monitor,
        ExitStack() as stack,
    ):

        def start(role, key):
            keys = [f"--set=security.key={key}.key_secret", "--set=security.server=monitor.key"]
            command = [*PREICTAL, "node", role, f"tcp://127.0.0.1:{port}", "--name", key, *keys]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path))
            stack.callback(process.terminate)
            return psutil.Process(process.pid)

        start("worker", "stranger")
        start("acquisition", "node")
        start("detector", "node")
        waiting = monitor.wait_for("status", cause="waiting for worker")
        monitor.wait_for("status", after=waiting, cause="waiting for worker")
        assert not monitor.children()

        worker = start("worker", "node")
        monitor.wait_for("score")
        worker.children()[0].suspend()
        lost = monitor.wait_for("fault", id="worker", cause="no worker is left")
        monitor.wait_for("score", after=monitor.wait_for("recovered", after=lost, id="worker"))
    times = [score["elapsed_s"] for score in monitor.of("score") if score["elapsed_s"] <= 600]
    assert times == list(range(10, 10 + 2 * len(times), 2))
