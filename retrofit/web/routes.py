"""Answer each address of the app."""

import json
import tomllib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, HTMLResponse, Response
from starlette.routing import Mount, Route

import retrofit
from retrofit.web.editing.draft import STUDY_BYTES
from retrofit.web.editing.named_files import check_paths, paths_in
from retrofit.web.folder import KINDS, RESULTS, checked_name
from retrofit.web.project import OpenProject
from retrofit.web.refusals import RefusalError, describe_problems, without_folder

FILE_BYTES = 500 * 2**20
_WEB = Path(__file__).parent
_CHECK_WAIT_S = 0.5  # A slower check reaches the page with a later state.
# Windows takes these from its registry, where they are often wrong.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
# A report is a page of its own, which can reach neither the app nor the internet.
_REPORT_POLICY = (
    "sandbox allow-scripts allow-downloads allow-modals; default-src 'none'; img-src data:; "
    "style-src 'unsafe-inline'; script-src 'unsafe-inline'; form-action 'none'"
)


class AppRoutes:
    """The addresses of one project."""

    def __init__(self, project: OpenProject, key: str) -> None:
        self._project, self._key = project, key

    def app(self) -> Starlette:
        """Make the application, which is still to be put behind a `KeyGuard`."""
        project = self._project
        actions: dict[str, Callable[..., None]] = {
            "open": project.open,
            "close": project.close,
            "edit": project.edit,
            "text": project.set_text,
            "undo": project.undo,
            "redo": project.redo,
            "save": project.save,
            "reread": project.reread,
            "display": project.set_display,
            "work/{kind}/start": project.start,
            "work/{kind}/stop": project.stop,
            "work/{kind}/adopt": project.adopt,
        }
        routes = [
            *(
                Route(f"/api/{x}", partial(self._act, y), methods=["POST"])
                for x, y in actions.items()
            ),
            Route("/api/upload", self._upload, methods=["POST"]),
            Route("/api/state", self._state),
            Route("/api/schema", lambda _: _json(retrofit.schema())),
            Route("/api/names", self._names),
            Route("/api/pump", partial(self._preview, "pump")),
            Route("/api/station", partial(self._preview, "station")),
            Route("/api/columns", self._columns),
            Route("/api/words", self._words),
            Route("/api/work/{kind}/view/{name}", self._view),
            Route("/files/{name:path}", self._file),
            Route("/static/{name:path}", self._static),
        ]
        refused = (retrofit.RetrofitError, OSError, UnicodeError, RecursionError, ClientDisconnect)
        return Starlette(
            routes=[Route("/", self._page), Mount(f"/{self._key}", routes=routes)],
            exception_handlers=dict.fromkeys(refused, self._refuse),
        )

    def _page(self, request: Request) -> Response:
        page = (_WEB / "static" / "index.html").read_text("utf-8")
        return HTMLResponse(page.replace("__KEY__", self._key))

    def _static(self, request: Request) -> Response:
        folder = _WEB / "static"
        files = {x.relative_to(folder).as_posix(): x for x in folder.rglob("*.*")}
        if (path := files.get(request.path_params["name"])) is None:
            raise RefusalError("The app has no such file.", 404)
        return FileResponse(path, media_type=_TYPES.get(path.suffix))

    def _file(self, request: Request) -> Response:
        folder = self._project.folder
        path = folder.find(request.path_params["name"])
        headers = {"Content-Security-Policy": _REPORT_POLICY}
        if path.suffix == ".html" and path.is_relative_to(folder.root / RESULTS):
            headers["Cross-Origin-Opener-Policy"] = "unsafe-none"  # A sandbox allows no other.
            return FileResponse(path, headers=headers, media_type="text/html")
        headers["Content-Disposition"] = "attachment"  # A name here would outrank the link's own.
        return FileResponse(path, headers=headers, media_type="application/octet-stream")

    def _state(self, request: Request) -> Response:
        with self._project.lock:
            return _json(self._project.state())

    def _names(self, request: Request) -> Response:
        draft = self._project.draft
        return _json(
            self._project.children.ask("names", path=str(draft.path), text=draft.study.text)
        )

    def _preview(self, task: str, request: Request) -> Response:
        """Show a pump or a station of the draft, with the changes that the address asks for."""
        project, draft = self._project, self._project.draft
        study = {"path": str(draft.path), "text": draft.study.text}
        asked = dict(request.query_params)
        return _json(project.children.ask(task, **study, asked=asked, display=project.display))

    def _columns(self, request: Request) -> Response:
        """Give the headers of a table, which is named as the open study would name it."""
        project, asked = self._project, request.query_params
        home = project.folder.name_of(project.draft.path.parent)
        try:
            path = project.folder.find(f"{home}/{asked.get('file')}")
        except RefusalError:
            return _json({"columns": []})
        return _json(project.children.ask("columns", path=str(path), sheet=asked.get("sheet")))

    def _words(self, request: Request) -> Response:
        return _json(_translations(self._project.display["language"]))

    def _view(self, request: Request) -> Response:
        with self._project.lock:
            view = self._project.view(**request.path_params)
        return Response(view, media_type="application/json")

    async def _act(self, action: Callable[..., None], request: Request) -> Response:
        data = bytearray()
        async for chunk in request.stream():
            data += chunk
            # JSON may take six bytes for one of the study's.
            _check_size("The request", len(data), 6 * STUDY_BYTES)
        try:
            body = dict(json.loads(data or b"{}"))
        except (ValueError, TypeError):
            raise RefusalError("The request is not a JSON object.") from None

        def act() -> Response:
            project = self._project
            with project.lock:
                action(body=body, **request.path_params)
                state = project.state()
            if not (state["study"] and state["study"]["checking"]):
                return _json(state)
            project.checker.wait(_CHECK_WAIT_S)
            return self._state(request)

        return await run_in_threadpool(act)

    async def _upload(self, request: Request) -> Response:
        folder = self._project.folder
        wanted = folder.root / checked_name(request.query_params.get("name", ""))
        if (kind := KINDS.get(wanted.suffix.lower())) is None:
            raise RefusalError(
                "Retrofit does not read {name}. Give a model (.inp), a study (.toml), a "
                "table (.csv) or a workbook (.xlsx).",
                name=wanted.name,
            )
        most = STUDY_BYTES if kind == "study" else FILE_BYTES
        _check_size(wanted.name, int(request.headers.get("content-length", 0)), most)
        with folder.unfinished_file() as new:
            with new.open("wb") as file:
                async for chunk in request.stream():
                    _check_size(wanted.name, file.tell() + len(chunk), most)
                    file.write(chunk)
            path = await run_in_threadpool(self._add_upload, new, wanted)
        return _json({"file": folder.name_of(path)})

    def _add_upload(self, new: Path, wanted: Path) -> Path:
        folder = self._project.folder
        if KINDS[wanted.suffix.lower()] == "study":
            try:
                study = retrofit.StudyFile(wanted, retrofit.StudyFile(new).text)
            except retrofit.InputError as error:
                raise RefusalError(
                    "{name}: {problem}", name=wanted.name, problem=error.problems[0].message
                ) from None
            check_paths(paths_in(study, folder.root), folder)
        with self._project.lock:
            return folder.add(new, wanted)

    def _refuse(self, request: Request, error: Exception) -> Response:
        if isinstance(error, OSError):
            error = RefusalError(
                "A file could not be read or written ({reason}). See that the project's folder can "
                "be written, has room, and is not held by another program.",
                reason=error.strerror,
            )
        elif not isinstance(error, retrofit.RetrofitError):
            error = RefusalError("The request cannot be read.")
        root, text, problems = self._project.folder.root, str(error), []
        if isinstance(error, RefusalError):
            words = _translations(self._project.display["language"])
            text = words.get(error.template, error.template).format_map(error.fields)
        elif isinstance(error, retrofit.InputError):
            problems = describe_problems(error.problems, root)
        refusal = {"error": without_folder(text, root), "problems": problems}
        return _json(refusal, getattr(error, "status", 400))


@cache
def _translations(language: str) -> dict[str, str]:
    files = sorted((_WEB / "words" / language.replace("-", "_")).glob("*.toml"))
    return {k: x for path in files for k, x in tomllib.loads(path.read_text("utf-8")).items()}


def _check_size(name: str, size: int, most: int) -> None:
    if size > most:
        raise RefusalError(
            "{name} is over the limit of {most} MB.", 413, name=name, most=most // 2**20
        )


def _json(document: Any, status: int = 200) -> Response:
    text = json.dumps(document, separators=(",", ":"), allow_nan=False)
    return Response(text, status, media_type="application/json")
