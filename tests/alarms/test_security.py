import socket
import stat

import pytest
import zmq
import zmq.auth

import preictal
from preictal import InputError
from preictal.alarms import sockets
from preictal.alarms.client import Subscriber, request
from preictal.alarms.endpoints import is_loopback
from preictal.alarms.messages import FetchRequest
from preictal.alarms.security.access import AccessControl, Keys, client_keys, connect
from preictal.alarms.security.keyfiles import read_pair, read_public, write_pairs
from preictal.config.monitor import SecuritySettings
from tests.support.alarms import Publisher, take
from tests.support.common import run


@pytest.fixture
def keys(tmp_path):
    write_pairs(tmp_path / "keys", ["monitor", "listed", "stranger"])
    return tmp_path / "keys"


@pytest.fixture
def guarded(keys):
    return SecuritySettings(str(keys / "monitor.key_secret"), (str(keys / "listed.key"),))


@pytest.fixture
def pub():
    with zmq.Context() as context, context.socket(zmq.XPUB) as opened:
        yield opened


def test_only_listed_keys_get_events_and_answers(tmp_path, keys, guarded):
    stranger = Keys(*read_pair(keys / "stranger.key_secret"), read_public(keys / "monitor.key"))
    with Publisher(tmp_path, security=guarded) as monitor:
        refused = [Subscriber(monitor.endpoint, each) for each in (stranger, None)]
        listed = preictal.subscribe(
            monitor.endpoint, key=keys / "listed.key_secret", server_key=keys / "monitor.key"
        )
        take(listed, lambda event: event.type == "status")
        alarm = monitor.publish("alarm")
        take(listed, lambda event: event == alarm)
        for own in (monitor.gate.own_keys, client_keys(guarded)):
            assert request(monitor.endpoint, FetchRequest(), own, 30) == (alarm,)
        control = sockets.at_port(monitor.endpoint, monitor.control_port)
        for subscriber, held in zip(refused, (stranger, None), strict=True):
            first = next(subscriber)
            assert (first.type, first.id, first.stream) == ("fault", "monitor", "")
            with pytest.raises(sockets.NoAnswer):
                sockets.ask(control, FetchRequest(), held, 0.5)


def test_a_closed_gate_leaves_no_socket_open_to_any_key(pub, guarded):
    gate = AccessControl(pub.context, guarded)
    gate.bind(pub, "tcp://127.0.0.1:0")
    gate.close()
    assert pub.closed


@pytest.mark.parametrize("host", ["0.0.0.0", "*", "[::]"])
@pytest.mark.parametrize("with_key", [False, True])
def test_off_loopback_is_refused_without_listed_clients(pub, guarded, host, with_key):
    gate = AccessControl(pub.context, SecuritySettings(guarded.key if with_key else None))
    with pytest.raises(InputError, match="preictal keys"):
        gate.bind(pub, f"tcp://{host}:0")
    assert pub.last_endpoint == b""
    gate.close()


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "[::1]"])
def test_port_zero_takes_a_free_port_on_any_loopback(pub, host):
    if host == "[::1]":
        try:
            socket.create_server(("::1", 0), family=socket.AF_INET6).close()
        except OSError:
            with pytest.raises(InputError, match="IP address of this machine"):
                AccessControl(pub.context, SecuritySettings()).bind(pub, f"tcp://{host}:0")
            return
    port = AccessControl(pub.context, SecuritySettings()).bind(pub, f"tcp://{host}:0")
    with sockets.open_socket(zmq.SUB, f"tcp://{host}:{port}", None, 100):
        assert pub.poll(30_000)


def test_a_port_in_use_is_named(pub):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(InputError, match=f"port {port} is in use"):
            AccessControl(pub.context, SecuritySettings()).bind(pub, f"tcp://127.0.0.1:{port}")


@pytest.mark.parametrize(
    "endpoint",
    ["", "5570", "127.0.0.1:5570", "tcp://127.0.0.1", "tcp://:1", "tcp://127.0.0.1:65536",
     "tcp://127.0.0.1:-1", "tcp://127.0.0.1:1\n", "ipc://events", "tcp://::1:5570"],
)  # fmt: skip
def test_malformed_endpoints_are_refused(pub, endpoint):
    with pytest.raises(InputError, match="tcp://HOST:PORT"):
        AccessControl(pub.context, SecuritySettings()).bind(pub, endpoint)
    with pytest.raises(InputError, match="tcp://HOST:PORT"):
        connect(pub, endpoint, None)


def test_no_name_but_localhost_counts_as_loopback():
    assert all(map(is_loopback, ["127.0.0.1", "127.9.9.9", "::1", "[::1]", "LocalHost"]))
    assert not any(
        map(is_loopback, ["", "0.0.0.0", "::", "127.0.0.1.invalid", "localhost.invalid"])
    )


def test_the_command_writes_private_pairs_and_never_overwrites(tmp_path):
    run("keys", cwd=tmp_path)
    secret = tmp_path / "monitor.key_secret"
    assert stat.S_IMODE(secret.stat().st_mode) == 0o600
    pair = read_pair(secret)
    assert tuple(key.decode() for key in zmq.auth.load_certificate(secret)) == pair
    assert pair[1] not in (tmp_path / "monitor.key").read_text()
    assert pair[1] not in repr(Keys(*pair, pair[0]))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert "never overwritten" in run("keys", "phone", "client", cwd=tmp_path, expect=2).stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_key_files_are_read_however_they_were_saved(keys):
    _, secret = zmq.auth.create_certificates(keys, "foreign")
    assert read_pair(secret)[0] == read_public(keys / "foreign.key")
    path = keys / "listed.key"
    public, text = read_public(path), path.read_text()
    for encoding in ("utf-8-sig", "utf-16"):
        path.write_text(text, encoding=encoding, newline="\r\n")
        assert read_public(path) == public


def test_key_mistakes_name_the_fix(keys, pub):
    (keys / "cut.key").write_text((keys / "listed.key").read_text()[:-10])
    mixed = (keys / "listed.key_secret").read_text()
    mixed = mixed.replace(read_public(keys / "listed.key"), read_public(keys / "stranger.key"))
    (keys / "mixed.key_secret").write_text(mixed)
    for name, cause in {
        "absent": "cannot read",
        "cut.key": "damaged",
        "listed.key": "no secret key",
        "mixed.key_secret": "not a pair",
    }.items():
        with pytest.raises(InputError, match=cause):
            client_keys(SecuritySettings(str(keys / name)))
    with pytest.raises(InputError, match=r"security\.key"):
        client_keys(SecuritySettings(server=str(keys / "monitor.key")))
    with pytest.raises(InputError, match="has no key"):
        AccessControl(pub.context, SecuritySettings(clients=(str(keys / "listed.key"),)))
    with pytest.raises(InputError, match="cannot name a key"):
        write_pairs(keys, ["../outside"])
