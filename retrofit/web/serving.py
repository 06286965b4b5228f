"""Serve a project's folder on this machine alone, until Ctrl-C."""

import contextlib
import secrets
import socket
import threading
import webbrowser
from collections.abc import Iterator
from pathlib import Path

import uvicorn

import retrofit
from retrofit.web.folder import ProjectFolder
from retrofit.web.guard import KeyGuard
from retrofit.web.project import OpenProject
from retrofit.web.routes import AppRoutes
from retrofit.web.work.children import ChildPool

_HOST = "127.0.0.1"
_LAST_REQUESTS_S = 2


class AppServer:
    """A project, and the server that listens for it."""

    def __init__(self, project: OpenProject, listener: socket.socket) -> None:
        self.project, self._listener = project, listener
        self.key, self.port = secrets.token_urlsafe(24), listener.getsockname()[1]
        self.address = f"http://{_HOST}:{self.port}/?key={self.key}"
        app = KeyGuard(AppRoutes(project, self.key).app(), self.key, f"{_HOST}:{self.port}")
        settings = uvicorn.Config(
            app,
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=_LAST_REQUESTS_S,
        )
        self._server = uvicorn.Server(settings)

    def run(self) -> None:
        """Answer requests until `stop` or Ctrl-C."""
        self._server.run([self._listener])

    def stop(self) -> None:
        """Make `run` return."""
        self._server.should_exit = True


@contextlib.contextmanager
def open_server(folder: Path, port: int, children: ChildPool) -> Iterator[AppServer]:
    """Take a folder and a port, and give both up afterwards."""
    try:
        listener = socket.create_server((_HOST, port))
    except OSError as error:
        raise retrofit.InputError(
            f"Port {port} cannot be used ({error.strerror}). Choose another, or leave --port out."
        ) from None
    with listener, contextlib.closing(ProjectFolder(folder)) as held:
        project = OpenProject(held, children)
        try:
            yield AppServer(project, listener)
        finally:
            project.stop_all_work()


def serve(place: Path, port: int, *, open_browser: bool) -> None:
    """Run the app on a folder, or on the folder of a study or a model, which is then opened."""
    if not place.exists():
        raise retrofit.InputError(f"{place}: there is no such folder or file. Check the path.")
    with (
        contextlib.suppress(KeyboardInterrupt),
        contextlib.closing(ChildPool()) as children,
        open_server(place if place.is_dir() else place.parent, port, children) as server,
    ):
        if not place.is_dir():
            server.project.open({"file": _study_of(place).name})
        print(f"Retrofit is open on {server.project.folder.root}, at\n\n    {server.address}\n")
        print(
            "Leave this window open while you work. Ctrl-C ends it, and loses no edit.", flush=True
        )
        if open_browser:
            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        server.project.state()  # The libraries load while the browser starts.
        server.run()


def _study_of(file: Path) -> Path:
    """Return the study that an earlier start made for a model, or else the file itself."""
    study = file.with_suffix(".toml")
    with contextlib.suppress(retrofit.InputError):
        if retrofit.StudyFile(study).files.get(("network", "file")) == file:
            return study
    return file
