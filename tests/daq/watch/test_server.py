"""What the server gives, and what it refuses."""

import json
import socket
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import quote, urlsplit

import pytest

from daq.watch.server import serving
from tests.daq.watch.runs import add_readings, begun


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("served")
    for path in (root / "runs" / "a.h5", root / "outside.h5"):
        with begun(path) as writer:
            add_readings(writer, range(3))
    (root / "runs" / "notes.txt").write_text("private")
    return root / "runs"


@pytest.fixture(scope="module")
def url(folder):
    with serving(folder) as address:
        yield urlsplit(address)


def ask(url, path, method="GET", **headers):
    with closing(HTTPConnection(url.netloc)) as connection:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        return response.status, response.read()


def test_it_listens_on_loopback_alone(folder, mocker):
    listen = mocker.spy(socket, "create_server")
    with serving(folder) as address:
        host, port = listen.spy_return.getsockname()
    assert (host, address) == ("127.0.0.1", f"http://127.0.0.1:{port}/")


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:8000", 200), ("127.0.0.1", 200), ("lab.example", 400), ("localhost.example", 400)],
)
def test_only_loopback_names_are_answered(url, host, status):
    assert [ask(url, path, Host=host)[0] for path in ("/", "/state")] == [status, status]


@pytest.mark.parametrize("path", ["/a.h5", "/notes.txt", "/../outside.h5", "/static/watch.js"])
def test_no_other_file_is_served(url, path):
    assert ask(url, path)[0] == 404


def test_only_a_run_inside_the_folder_can_be_chosen(url, folder):
    names = ("a.h5", "notes.txt", "../outside.h5", str(folder.parent / "outside.h5"))
    states = [json.loads(ask(url, f"/state?run={quote(name)}")[1]) for name in names]
    assert ["course" in state for state in states] == [True, False, False, False]


def test_it_only_reads(url, folder):
    def listing():
        return {x.name: (x.stat().st_mtime_ns, x.stat().st_size) for x in folder.iterdir()}

    before = listing()
    statuses = [ask(url, "/state", method)[0] for method in ("GET", "POST", "PUT", "DELETE")]
    assert (statuses, listing()) == ([200, 405, 405, 405], before)


def test_a_wrong_path_or_a_taken_port_is_bad_input(cli, url, folder):
    for arguments, cause in (
        (["nowhere.h5"], "does not exist"),
        ([folder / "notes.txt"], "not an HDF5 file"),
        ([folder, "--port", url.port], "--port"),
    ):
        result = cli("watch", *arguments)
        assert (result.status, result.out, cause in result.err) == (2, "", True)
