"""An app on a temporary folder, served from this process, and a page of it in Chromium."""

import contextlib
import http.client
import json
import os
import shutil
import threading
from urllib.parse import quote

import pytest

from retrofit.web.serving import open_server
from retrofit.web.work.children import ChildPool
from tests.made_up import booster
from tests.report.test_browser import FLAGS

STUDY = """\
# A made-up town.
format = 1
name = "Town"

[network]
file = "town.inp"  # as surveyed

[tariff]
energy = 0.1

[economics]
discount_rate = "10 %"
life = "10 years"

[stations.main]
links = ["P1"]

# The cheap idea.
[[scenarios]]
name = "slower"
investment = 1000
[scenarios.stations.main]
drive = "typical"
speed = "95 %"
"""
# Its run takes minutes, and is there to be stopped.
LONG_STUDY = STUDY.replace("[tariff]", 'duration = "9 years"\n[tariff]') + "".join(
    f'[[scenarios]]\nname = "{x}"\ndemand_growth = "{x} %"\n' for x in range(1, 30)
)


class Client:
    """Calls a running app as its page does."""

    def __init__(self, folder, children):
        self.folder, self.children = folder, children
        self.start()

    def start(self):
        self._running = contextlib.ExitStack()
        self.server = self._running.enter_context(open_server(self.folder, 0, self.children))
        self.address, self.project = self.server.address, self.server.project
        thread = threading.Thread(target=self.server.run)
        thread.start()
        self._running.callback(self.project.checker.wait, 120)
        self._running.callback(thread.join)
        self._running.callback(self.server.stop)

    def stop(self):
        self._running.close()

    def restart(self):
        self.stop()
        self.start()

    def request(self, method, path, body=None, headers=()):
        """Send a request for a path from the server's root. Return the status, headers and body."""
        connection = http.client.HTTPConnection("127.0.0.1", self.server.port, timeout=120)
        with contextlib.closing(connection):
            connection.request(method, path, body, dict(headers))
            answer = connection.getresponse()
            return answer.status, answer.headers, answer.read()

    def call(self, method, path, body=None, status=200):
        found, _, data = self.request(method, f"/{self.server.key}/api/{path}", body)
        assert found == status, data
        return json.loads(data)

    def get(self, path="state", status=200):
        return self.call("GET", path, status=status)

    def post(self, path, status=200, **body):
        return self.call("POST", path, json.dumps(body), status)

    def upload(self, name, data, status=200):
        return self.call("POST", f"upload?name={quote(name)}", data, status)

    def edit(self, *path, status=200, **change):
        """Change one key: edit("tariff", "energy", value=0.2), or edit("name", remove=True)."""
        return self.post("edit", status, changes=[{"path": path, **change}])

    def open(self, study=STUDY, model=None, name="town.toml"):
        """Write a study and town.inp, and open the study. Return the state, once it is checked."""
        (self.folder / "town.inp").write_text(model or booster(), "utf-8")
        (self.folder / name).write_bytes(study if isinstance(study, bytes) else study.encode())
        self.post("open", file=name)
        return self.checked()

    def checked(self):
        """Return the state, once the study has been checked against its files."""
        self.get()
        self.project.checker.wait(120)
        return self.get()

    def wait(self, kind):
        """Wait for work to end, and return its standing."""
        self.project.work(kind).wait(300)
        return self.get()["work"][kind]

    def work(self, kind, **options):
        """Do one kind of work to its end, and return its standing."""
        self.post(f"work/{kind}/start", **options)
        return self.wait(kind)


@pytest.fixture(scope="session")
def children():
    """Child processes for every test, since each takes over a second to load."""
    with contextlib.closing(ChildPool(keeps_spare=False)) as pool:
        yield pool


@pytest.fixture
def app(tmp_path, children):
    """The app on an empty folder, `app.folder`."""
    (folder := tmp_path / "project").mkdir()
    client = Client(folder.resolve(), children)
    yield client
    client.stop()


@pytest.fixture(scope="package")
def browser():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not (program or os.environ.get("RETROFIT_REQUIRE_CHROMIUM")):
        pytest.skip("There is no chromium on PATH. On Debian: apt-get install chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS, timeout=120_000)
        yield browser
        browser.close()


@pytest.fixture
def page(browser, app):
    """A blank tab: `page.goto(app.address + "#costs")`. It must log no error, and stay at home.

    Chromium logs each refusal of the server, so those with a status of 4xx are let pass.
    """
    complaints, requests = [], []
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    context.set_default_timeout(120_000)
    context.on("console", lambda x: x.type in ("error", "warning") and complaints.append(x.text))
    context.on("weberror", lambda x: complaints.append(str(x.error)))
    context.on("request", lambda x: requests.append(x.url))
    yield context.new_page()
    context.close()
    assert [x for x in complaints if "responded with a status of 4" not in x] == []
    assert [x for x in requests if not x.startswith(("http://127.0.0.1:", "data:", "blob:"))] == []
