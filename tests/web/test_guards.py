"""The app answers only its own page, and keeps to the project's folder."""

import contextlib
import json
import os
from urllib.parse import quote

import pytest

from retrofit.core import size_limits
from retrofit.web import routes
from tests.web.conftest import STUDY

SECRET = "Not the project's."


@pytest.fixture
def outside(app):
    """A file beside the project's folder, and links to it and to its folder from within."""
    (path := app.folder.parent / "outside.csv").write_text(SECRET)
    with contextlib.suppress(OSError):
        (app.folder / "link.csv").symlink_to(path)
        (app.folder / "linked").symlink_to(path.parent, target_is_directory=True)
    if not (app.folder / "link.csv").is_symlink():
        pytest.skip("This account cannot make links.")
    return path


def test_only_the_key_the_host_and_the_origin_are_let_in(app):
    key, port = app.server.key, app.server.port
    own = {"Origin": f"http://127.0.0.1:{port}"}
    status, headers, page = app.request("GET", f"/?key={key}", headers=own)
    assert (status, b"__KEY__" in page) == (200, False)
    assert "default-src 'self'" in headers["Content-Security-Policy"]
    script = app.request("GET", f"/{key}/static/shell/main.js")[1]
    assert script["Content-Type"].startswith("text/javascript")
    for path in ("/", "/?key=", "/?key=%C3%A9", f"/{key[:-1]}/api/state", f"/api/state?key={key}"):
        assert app.request("GET", path)[0] == 403
    hosts = [{"Host": x} for x in ("other.invalid", f"other.invalid:{port}", "127.0.0.1")]
    origins = [{"Origin": x} for x in ("null", "http://other.invalid", "http://127.0.0.1")]
    for headers in (*hosts, *origins):
        assert app.request("GET", f"/?key={key}", headers=headers)[0] == 403
        assert app.request("POST", f"/{key}/api/upload?name=a.csv", b"1", headers)[0] == 403
    assert app.get()["files"] == []
    app.restart()
    assert app.request("GET", f"/{key}/api/state")[0] == 403


def test_no_file_outside_is_served_listed_or_opened(app, outside):
    app.open()
    (app.folder / ".hidden.csv").write_text(SECRET)
    names = ["../outside.csv", "..\\outside.csv", str(outside), "link.csv", "linked/outside.csv"]
    names += [".hidden.csv", ".retrofit/app.json", "town.inp\0", "x" * 5000, ""]
    for name in names:
        for start in ("files", "static"):
            for spelt in (quote(name), quote(name, safe="")):
                assert app.request("GET", f"/{app.server.key}/{start}/{spelt}")[0] == 404
        app.post("open", 404, file=name)
    assert app.request("GET", f"/{app.server.key}/static/../routes.py")[0] == 404
    assert [x["path"] for x in app.get()["files"]] == ["town.inp", "town.toml"]


def test_a_study_from_the_browser_names_no_file_outside(app, outside):
    app.open()
    for name in ("../outside.csv", "..\\outside.csv", str(outside), "link.csv", "~/a.csv"):
        app.edit("network", "file", value=name, status=400)
        app.edit("catalogues", value=[name], status=400)
        app.edit("sweep", "vary", 'network."file"', value=[name], status=400)
        app.post("text", 400, text=f"{STUDY}[scada]\nfile = {json.dumps(name)}\n")
        app.post("open", 400, name="new", data={"log": {"file": name}})
        app.upload("new.toml", f"log = {json.dumps(name)}".encode(), 400)
    app.edit("scada", "file", value="li*.csv", status=400)
    assert not app.get()["study"]["can_undo"]
    assert not (app.folder / "new.toml").exists()


def test_a_study_on_disk_may_go_on_naming_a_file_outside(app, outside):
    app.open(STUDY.replace("town.inp", "../outside.csv"))
    app.edit("network", "file", value="library:Net1")
    app.edit("network", "file", value="../outside.csv")
    assert app.request("GET", f"/{app.server.key}/files/../outside.csv")[0] == 404


def test_results_do_not_follow_a_link_out(app, outside):
    app.open()
    (app.folder / "results").symlink_to(outside.parent, target_is_directory=True)
    assert "leads out" in app.post("work/run/start", 400)["error"]


def test_a_report_opens_in_a_sandbox_and_any_other_page_downloads(app):
    (app.folder / "results").mkdir()
    for name in ("results/report.html", "page é.html"):
        (app.folder / name).write_text("<p>")
    report = app.request("GET", f"/{app.server.key}/files/results/report.html")[1]
    assert report["Content-Security-Policy"].startswith("sandbox allow-scripts")
    assert "allow-same-origin" not in report["Content-Security-Policy"]
    other = app.request("GET", f"/{app.server.key}/files/{quote('page é.html')}")[1]
    assert other["Content-Disposition"].startswith("attachment")


def test_an_upload_overwrites_nothing_and_takes_a_plain_name(app):
    names = [app.upload("Estação 1.csv", x)["file"] for x in (b"1", b"2", b"1")]
    assert names == ["Estação 1.csv", "Estação 1-2.csv", "Estação 1.csv"]
    app.open()
    for name in ("../a.csv", "a\\b.csv", ".a.csv", "NUL.csv", "a:b.csv", "a\n.csv", "é" * 200):
        app.upload(name, b"1", 400)
        app.post("save", 400, **{"as": name})
    assert "does not read" in app.upload("numpy.py", b"1", 400)["error"]
    assert app.upload("a.toml", b"\x89PNG\r\n\x1a\n\0IHDR", 400)["error"].startswith("a.toml: ")
    assert len(os.listdir(app.folder)) == 5  # noqa: PTH208


def test_uploads_have_the_limits_of_files(app, monkeypatch):
    assert (routes.FILE_BYTES, routes.STUDY_BYTES) == (
        size_limits.FILE_BYTES,
        size_limits.STUDY_BYTES,
    )
    monkeypatch.setattr(routes, "FILE_BYTES", 10)
    app.upload("a.csv", b"1" * 10)
    app.upload("b.csv", b"1" * 11, 413)
    app.upload("c.csv", iter([b"1" * 6, b"1" * 5]), 413)  # It does not state its length.
    assert [x.name for x in app.folder.rglob("*") if x.suffix in (".csv", ".part")] == ["a.csv"]


def test_a_request_that_makes_no_sense_is_refused(app):
    app.post("undo", 409)
    app.open()
    for body in (b"[1]", b"{", b"\xff", b'{"text": 1}', b'{"text": "\\ud800"}', b"[" * 9999):
        app.call("POST", "text", body, 400)
    app.post("display", 400, language="../..")
    app.post("work/init/start", 404)
    app.post("work/run/adopt", 404)
    app.get("work/run/view/report", 404)
    assert app.get()["study"]["text"] == STUDY


def test_the_command_explains_a_port_in_use_and_a_missing_folder(app, command, tmp_path):
    status, _, error = command("app", tmp_path, "--no-browser", "--port", app.server.port)
    assert (status, f"Port {app.server.port} cannot be used" in error) == (2, True)
    assert "no such folder" in command("app", "absent", "--no-browser")[2]
