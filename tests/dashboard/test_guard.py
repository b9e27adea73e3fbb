import pytest

from tests.support.pages.dashboard import serving

TOKEN = "a-token-for-these-tests"
DATA_ROUTES = [
    ("GET", "/api/status"),
    ("GET", "/api/events"),
    ("GET", "/metrics"),
    ("GET", "/internal/page?stream=bed&eeg=true"),
    ("POST", "/api/ack"),
    ("POST", "/api/mute"),
    ("POST", "/api/mark"),
]
UPGRADE = {
    "connection": "upgrade",
    "upgrade": "websocket",
    "sec-websocket-version": "13",
    "sec-websocket-key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def socket_code(http, headers=(), **query):
    headers = UPGRADE | dict(headers)
    with http.stream("GET", "/internal/page", headers=headers, params=query) as response:
        return response.status_code


def codes(http, headers):
    found = {socket_code(http, headers)}
    for method, path in DATA_ROUTES:
        with http.stream(method, path, headers=headers) as response:
            found.add(response.status_code)
    return found


def test_other_sites_and_rebound_names_get_nothing(http, scripted):
    port = http.base_url.port
    for headers in [
        {"host": f"other.example:{port}"},
        {"host": f"other.example:{port}", "origin": f"http://other.example:{port}"},
        {"host": "127.0.0.1.other.example"},
        {"host": "other.example@localhost"},
        {"host": "[::1"},
        {"origin": "http://other.example"},
        {"origin": f"http://127.0.0.1:{port + 1}"},
        {"origin": "null"},
        {"sec-fetch-site": "cross-site"},
        {"sec-fetch-site": "same-site"},
    ]:
        assert codes(http, headers) == {403}, headers
    assert not scripted.requests
    for host in (f"localhost:{port}", "[::1]:9000", "LOCALHOST"):
        headers = {"host": host, "origin": f"http://{host}"}
        assert http.get("/api/status", headers=headers).status_code == 200


def test_a_token_guards_every_route_with_data(scripted):
    with serving(scripted, token=TOKEN, allowed_hosts=("ward.example",)) as http:
        for offered in (b"", b"Bearer wrong", b"Bearer \xe9", TOKEN.encode()):
            assert codes(http, {"authorization": offered}) == {401}
        assert http.post("/api/mark", params={"token": TOKEN}).status_code == 401
        assert http.get("/static/../api/status").status_code == 401
        assert http.get("/static/%2e%2e/api/status").status_code == 404
        assert not scripted.requests

        key = {"authorization": f"Bearer {TOKEN}"}
        assert http.post("/api/mark", headers=key).status_code == 200
        assert http.get("/api/status", params={"token": TOKEN}).status_code == 200
        assert socket_code(http, token=TOKEN) == 101
        for host, code in [("ward.example", 200), ("192.0.2.7:8570", 200), ("other.example", 403)]:
            assert http.get("/api/status", headers=key | {"host": host}).status_code == code


@pytest.mark.parametrize("path", ["/", "/api/status", "/missing"])
def test_no_response_may_be_framed_cached_or_run_inline_script(http, path):
    headers = http.get(path).headers
    assert "frame-ancestors 'none'" in headers["content-security-policy"]
    assert "unsafe" not in headers["content-security-policy"]
    assert headers["cache-control"] == "no-store"
    assert "access-control-allow-origin" not in headers
