import http.server
import io
import threading
import zipfile

import pytest

from subsetsel.datasets import download, fetch_graph


def zipped(text):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("readme.html", "<p>About this graph, at some length.</p>" * 9)
        archive.writestr(
            "ca-GrQc.mtx", "%MatrixMarket matrix coordinate pattern symmetric\n" + text
        )
    return buffer.getvalue()


GOOD = zipped("3 3 2\n2 1\n3 1\n")


@pytest.fixture
def fetch(tmp_path, monkeypatch):
    monkeypatch.setitem(download.PAPER_GRAPHS, "ca-GrQc", (3, 2))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    replies, over = [], threading.Event()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            if (reply := replies[-1]) == "silence":
                over.wait()
            elif reply is None or self.path != "/ca-GrQc.zip":
                self.send_error(404)
            else:
                self.send_response(200)
                self.end_headers()
                self.wfile.write(reply)

    def fetch(reply):
        replies.append(reply)
        url, timeout = f"http://127.0.0.1:{server.server_port}", 0.3 if reply == "silence" else 30
        return fetch_graph("ca-GrQc", cache=tmp_path, base_url=url, timeout=timeout)

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield fetch
        over.set()
        server.shutdown()


def test_downloads_once(fetch):
    assert fetch(GOOD).n_edges == fetch(None).n_edges == 2


@pytest.mark.parametrize(
    "reply",
    [None, "silence", GOOD[:-30], b"<html>Please sign in</html>", zipped("3 3 1\n2 1\n")],
    ids=["absent", "silent", "cut off", "a web page", "another graph"],
)
def test_a_failure_says_which_file_to_put_where_and_leaves_nothing(fetch, reply, tmp_path):
    with pytest.raises(OSError, match="save it as") as error:
        fetch(reply)
    assert str(tmp_path / "ca-GrQc.zip") in str(error.value) and not list(tmp_path.iterdir())


def test_a_refusal_leaves_no_connection_open(fetch):
    with pytest.raises(OSError, match="404") as error:
        fetch(None)
    assert error.value.__cause__.closed
