"""The download, against a server on loopback. No test may use the default address."""

import hashlib
import http.server
import io
import socket
import threading
import zipfile

import pytest

from sfpca_neuro.datasets import fetch_uci_eeg


def make_archive():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("eeg.html", "trials " * 1000)
    return buffer.getvalue()


ARCHIVE = make_archive()


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        body = b"<p>Sign in</p>" if self.path == "/portal" else ARCHIVE
        self.send_response(403 if self.path == "/forbidden" else 200)
        if self.path != "/unsized":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:100] if self.path == "/cut" else body)

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def server():
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.url = [], f"http://127.0.0.1:{server.server_port}"
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.mark.parametrize("page", ["/eeg.zip", "/unsized"])
def test_downloads_once_saying_the_size_first(server, tmp_path, capsys, page):
    path = fetch_uci_eeg(tmp_path / "new" / "cache", url=server.url + page)
    assert path.read_bytes() == ARCHIVE
    first_line, progress = capsys.readouterr().err.split("\n", 1)
    assert "about 700 MB" in first_line
    assert "B/s" in progress
    assert fetch_uci_eeg(path.parent, url=server.url + page) == path
    assert server.requests == [page]
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("page", "cause"),
    [("/forbidden", "403"), ("/cut", "broke off"), ("/portal", "not a whole zip")],
)
def test_a_failed_download_is_not_kept(server, tmp_path, page, cause):
    with pytest.raises(ConnectionError, match=f"{cause}.*--data PATH"):
        fetch_uci_eeg(tmp_path, url=server.url + page)
    assert list(tmp_path.iterdir()) == []


def test_offline_says_how_to_pass_a_local_copy(tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(ConnectionError, match=r"no connection.*read_uci_eeg\(path\)"):
            fetch_uci_eeg(tmp_path, url=f"http://127.0.0.1:{deaf.getsockname()[1]}/eeg.zip")


def test_a_given_checksum_is_checked(server, tmp_path):
    with pytest.raises(ValueError, match="does not match"):
        fetch_uci_eeg(tmp_path, url=server.url + "/eeg.zip", known_hash="0" * 64)
    assert list(tmp_path.iterdir()) == []
    checksum = hashlib.sha256(ARCHIVE).hexdigest()
    assert fetch_uci_eeg(tmp_path, url=server.url + "/eeg.zip", known_hash=checksum).is_file()


def test_a_cached_copy_that_was_cut_short_is_replaced_by_a_whole_one(server, tmp_path):
    path = fetch_uci_eeg(tmp_path, url=server.url + "/eeg.zip")
    path.write_bytes(ARCHIVE[:100])
    with pytest.raises(ConnectionError):
        fetch_uci_eeg(tmp_path, url=server.url + "/forbidden")
    assert path.read_bytes() == ARCHIVE[:100]
    assert fetch_uci_eeg(tmp_path, url=server.url + "/eeg.zip").read_bytes() == ARCHIVE
    assert list(tmp_path.iterdir()) == [path]
