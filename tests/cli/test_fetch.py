"""`bmsdp fetch` against a server of the test's own, on loopback."""

import gzip
import socket
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from click.testing import CliRunner

from bmsdp.cli.main import main
from bmsdp.io.formats.writers import gset_file
from bmsdp.io.gset import download
from bmsdp.io.load import load


def published(name):
    return b"".join(gset_file(load(name)))


class Mirror(BaseHTTPRequestHandler):
    """The folder in the address says how to behave."""

    def do_GET(self):
        _, behaviour, name = self.path.split("/")
        self.server.requests.append(behaviour)
        body, status, headers = self.server.files[name], 200, {}
        match behaviour:
            case "flaky" if len(self.server.requests) < 3:
                status = 503
            case "missing":
                status = 404
            case "moved" | "circular":
                status, headers = 302, {"Location": f"/good/{name}" if behaviour == "moved" else self.path}
            case "crlf":
                body = body.replace(b"\n", b"\r\n")
            case "gzip":
                body, headers = gzip.compress(body), {"Content-Encoding": "gzip"}
            case "html":
                body = b"<html><body>Sign in</body></html>"
            case "other":
                body = self.server.files["G12"]
            case "short":
                body = body[: body.index(b"\n", 999)]
            case "dropped":
                body, headers = body[:999], {"Content-Length": len(body)}
            case "huge":
                body = b"1 2 1\n" * 2_000_000
            case "silent":
                self.server.closing.wait(10)
                return
        with suppress(ConnectionError):
            self.send_response(status)
            for header, value in {"Content-Length": len(body), **headers}.items():
                self.send_header(header, str(value))
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.setenv("BMSDP_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "MIRRORS", ())
    monkeypatch.setattr(download, "PAUSES", (0, 0))
    return tmp_path / "data"


@pytest.fixture
def server(data):
    with ThreadingHTTPServer(("127.0.0.1", 0), Mirror) as server:
        server.requests, server.closing = [], threading.Event()
        server.files = {name: published(name) for name in ("G11", "G12")}
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.closing.set()
        server.shutdown()


def fetch(*arguments):
    return CliRunner().invoke(main, ["fetch", *arguments])


@pytest.mark.parametrize("behaviour", ["good", "flaky", "moved", "crlf", "gzip"])
def test_the_published_bytes_are_stored(behaviour, server, data):
    assert fetch("g11", "--mirror", f"{server.url}/{behaviour}/").exit_code == 0
    assert [(path.name, path.read_bytes()) for path in data.iterdir()] == [("G11", server.files["G11"])]


@pytest.mark.parametrize(
    ("behaviour", "cause"),
    [
        ("missing", "status 404"),
        ("circular", "redirects"),
        ("html", "web page"),
        ("other", "not the published G11"),
        ("short", "declares 1,600 edges"),
        ("dropped", "broke off"),
        ("huge", "far longer"),
    ],
)
def test_a_bad_answer_is_named_and_not_stored(behaviour, cause, server, data):
    result = fetch("G11", "--mirror", f"{server.url}/{behaviour}")
    assert (result.exit_code, result.stdout, list(data.iterdir())) == (1, "", [])
    assert cause in result.stderr
    assert result.stderr.splitlines()[0] == "Error: could not fetch G11:"


def test_the_second_mirror_takes_over(server, monkeypatch):
    monkeypatch.setattr(download, "MIRRORS", (f"{server.url}/dropped", f"{server.url}/good"))
    assert fetch("G11").exit_code == 0
    assert server.requests == ["dropped"] * 3 + ["good"]


def test_a_given_mirror_replaces_the_usual_ones(server, monkeypatch):
    monkeypatch.setattr(download, "MIRRORS", (f"{server.url}/good",))
    assert fetch("G11", "--mirror", f"{server.url}/missing").exit_code == 1
    assert server.requests == ["missing"]


def test_a_silent_mirror_times_out_and_is_not_asked_for_the_next_graph(server, monkeypatch):
    monkeypatch.setattr(download, "SILENCE_LIMIT", 0.1)
    result = fetch("G11..G12", "--mirror", f"{server.url}/silent")
    assert (result.exit_code, result.stderr.count("no answer")) == (1, 2)
    assert len(server.requests) <= 3


def test_a_refused_connection_is_named():
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        result = fetch("G11", "--mirror", f"http://127.0.0.1:{not_listening.getsockname()[1]}")
    assert (result.exit_code, "could not connect" in result.stderr) == (1, True)


def test_only_what_is_missing_or_damaged_is_fetched(server, data):
    data.mkdir()
    (data / "G11").write_bytes(server.files["G11"])
    (data / "G12").write_bytes(server.files["G12"][:-2])
    result = fetch("G11..G12", "--mirror", f"{server.url}/good")
    assert (server.requests, (data / "G12").read_bytes()) == (["good"], server.files["G12"])
    assert "G11 (already there)" in result.stdout


def test_bad_usage_is_refused_before_any_request(server):
    assert fetch("G11", "torus:3x3", "--mirror", f"{server.url}/good").exit_code == 2
    assert fetch("G11", "--mirror", f"{server.url}/good", "--mirror", "a folder").exit_code == 2
    assert server.requests == []
