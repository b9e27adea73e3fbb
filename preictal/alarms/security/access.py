"""Who may connect: anyone on this machine, or the holders of listed CURVE keys."""

import threading

import zmq
from msgspec import Struct
from zmq.utils import z85

from preictal.alarms.endpoints import is_loopback, parse_endpoint
from preictal.alarms.security.keyfiles import new_pair, read_pair, read_public
from preictal.config.monitor import SecuritySettings
from preictal.errors import InputError


class Keys(Struct, frozen=True):
    """A client's own pair and the monitor's public key, in Z85."""

    public: str
    secret: str
    server: str

    def __repr__(self) -> str:
        return f"Keys(public={self.public!r}, server={self.server!r})"


def client_keys(settings: SecuritySettings) -> Keys | None:
    """Without `server`, the key is the monitor's own: its config file also serves its commands."""
    if settings.key is None:
        if settings.server is not None:
            raise InputError(
                "the monitor's key is given, but not this program's own. Set security.key to a "
                ".key_secret file; `preictal keys NAME` makes one."
            )
        return None
    public, secret = read_pair(settings.key)
    return Keys(public, secret, read_public(settings.server) if settings.server else public)


def connect(socket: zmq.Socket, endpoint: str, keys: Keys | None) -> None:
    address = parse_endpoint(endpoint).reachable()
    if address.port == 0:
        raise InputError(f"{endpoint} names no port. Give the one that the monitor printed.")
    if keys is not None:
        socket.curve_publickey = keys.public.encode()
        socket.curve_secretkey = keys.secret.encode()
        socket.curve_serverkey = keys.server.encode()
    elif not is_loopback(address.host):
        raise InputError(
            f"{endpoint} is off loopback, where a monitor admits only listed keys. Set "
            "security.key to your .key_secret file and security.server to the monitor's .key file."
        )
    socket.ipv6 = address.is_ipv6
    try:
        socket.connect(str(address))
    except zmq.ZMQError as error:
        raise InputError(
            f"cannot connect to {endpoint}: {zmq.strerror(error.errno or 0)}."
        ) from error


class AccessControl:
    """The monitor's side. It binds sockets so that only admitted clients reach them."""

    def __init__(self, context: zmq.Context, settings: SecuritySettings) -> None:
        self.own_keys: Keys | None = None
        """A pair for the monitor's children, admitted for this run only."""
        self._has_clients = bool(settings.clients)
        self._guarded: list[zmq.Socket] = []
        if settings.key is None:
            if settings.clients:
                raise InputError(
                    "security.clients is set, but the monitor has no key. Run `preictal keys "
                    "monitor` and set security.key to monitor.key_secret."
                )
            return
        public, self._secret = read_pair(settings.key)
        self.own_keys = Keys(*new_pair(), server=public)
        admitted = [public, self.own_keys.public, *map(read_public, settings.clients)]

        self._closing = threading.Event()
        requests = context.socket(zmq.REP)
        requests.bind("inproc://zeromq.zap.01")
        self._authenticator = threading.Thread(
            target=self._authenticate, args=(requests, set(map(z85.decode, admitted))), daemon=True
        )
        self._authenticator.start()

    def bind(self, socket: zmq.Socket, endpoint: str) -> int:
        """Bind `socket` and return its port. Port 0 takes any free one."""
        address = parse_endpoint(endpoint)
        if not is_loopback(address.host) and not self._has_clients:
            raise InputError(
                f"{endpoint} can be reached from other machines, so it needs keys. Run `preictal "
                "keys monitor client`, then set security.key to monitor.key_secret and "
                "security.clients to client.key. Or use 127.0.0.1."
            )
        if self.own_keys is not None:
            socket.curve_server = True
            socket.curve_secretkey = self._secret.encode()
            self._guarded.append(socket)
        socket.ipv6 = address.is_ipv6
        try:
            socket.bind(str(address))
        except zmq.ZMQError as error:
            if error.errno == zmq.EADDRINUSE:
                raise InputError(
                    f"port {address.port} is in use, so {endpoint} cannot be opened. Stop the "
                    "monitor or other program that holds it, or choose another port."
                ) from error
            raise InputError(
                f"cannot open {endpoint}: {zmq.strerror(error.errno or 0)}. Use an IP address of "
                "this machine and a port above 1023."
            ) from error
        return int(socket.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2])

    def close(self) -> None:
        """Also closes the guarded sockets: with no authenticator they would admit any key."""
        for socket in self._guarded:
            socket.close()
        if self.own_keys is not None:
            self._closing.set()
            self._authenticator.join()

    def _authenticate(self, requests: zmq.Socket, admitted: set[bytes]) -> None:
        """Answers ZeroMQ's ZAP requests. pyzmq's thread needs an event loop that Windows lacks."""
        with requests:
            while not self._closing.is_set():
                if requests.poll(100):
                    version, number, _, _, _, mechanism, *keys = requests.recv_multipart()
                    code = b"200" if mechanism == b"CURVE" and keys[0] in admitted else b"400"
                    requests.send_multipart([version, number, code, b"", b"", b""])
