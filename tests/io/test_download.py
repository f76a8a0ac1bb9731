"""Downloads, against a server on loopback that misbehaves to order."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from ecgflow.errors import DownloadError
from ecgflow.io import download
from ecgflow.io.download import Patience, exists, fetch

from helpers import free_port

BODY = bytes(range(256)) * 1000
PATIENCE = Patience(attempts=3, timeout_s=0.5, backoff_s=1)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        act = server.script[min(server.asked, len(server.script) - 1)]
        server.asked += 1
        self.send_response(act if isinstance(act, int) else 200)
        if act == 429:
            self.send_header("Retry-After", "7")
        self.send_header("Content-Length", 0 if isinstance(act, int) else len(BODY))
        self.end_headers()
        if self.command == "GET" and isinstance(act, str):
            self.wfile.write({"whole": BODY, "corrupt": BODY[::-1]}.get(act, BODY[:1000]))
        if act == "stall":
            server.released.wait(10)

    do_HEAD = do_GET

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.released = 0, threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}/a01.dat"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.released.set()
        server.shutdown()


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    asked = []
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setattr(download.time, "sleep", asked.append)
    return asked


def get(source, folder):
    return fetch(source, folder / "a01.dat", lambda path: path.read_bytes() == BODY, PATIENCE)


@pytest.mark.parametrize("fault", ["truncate", "corrupt", "stall", 429, 503])
def test_a_passing_fault_is_tried_again_and_nothing_is_fetched_twice(server, tmp_path, fault):
    server.script = [fault, "whole"]
    assert get(server.url, tmp_path)
    assert not get(server.url, tmp_path)
    assert (tmp_path / "a01.dat").read_bytes() == BODY
    assert server.asked == 2


@pytest.mark.parametrize(
    ("fault", "cause", "tries"),
    [
        ("truncate", "broke off", 3),
        ("corrupt", "digest differs", 3),
        ("stall", "timed out", 3),
        (503, "answered 503", 3),
        (404, "missing", 1),
        (403, "answered 403", 1),
    ],
)
def test_a_lasting_fault_is_named_and_leaves_no_file(server, tmp_path, fault, cause, tries):
    server.script = [fault]
    with pytest.raises(DownloadError, match=rf"a01\.dat.*{cause}"):
        get(server.url, tmp_path)
    assert server.asked == tries
    assert not list(tmp_path.glob("*a01*"))


def test_waits_double_and_heed_the_server(server, tmp_path, waits):
    server.script = [503, 503, "whole", 429, "whole"]
    get(server.url, tmp_path / "one")
    get(server.url, tmp_path / "two")
    assert 1 <= waits[0] <= 1.25 and 2 <= waits[1] <= 2.5 and waits[2] == 7


def test_a_damaged_copy_is_replaced(server, tmp_path):
    server.script = ["whole"]
    (tmp_path / "a01.dat").write_bytes(BODY[:9])
    assert get(server.url, tmp_path)
    assert (tmp_path / "a01.dat").read_bytes() == BODY


def test_offline_gives_up_early_and_points_to_the_mirror_and_the_demo(tmp_path, waits):
    with pytest.raises(DownloadError, match=r"offline.*--mirror.*ecgflow demo"):
        get(f"http://127.0.0.1:{free_port()}/a01.dat", tmp_path)
    assert len(waits) == 1


def test_a_busy_mirror_is_not_taken_for_one_that_lacks_the_file(server):
    server.script = [503, "whole", 404, 503]
    assert exists(server.url, PATIENCE)
    assert not exists(server.url, PATIENCE)
    with pytest.raises(DownloadError, match="503"):
        exists(server.url, PATIENCE)


def test_a_folders_file_is_checked_too(tmp_path):
    (tmp_path / "source").write_bytes(b"other")
    with pytest.raises(DownloadError, match="digest differs"):
        get(str(tmp_path / "source"), tmp_path)
