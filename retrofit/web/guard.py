"""Let in only requests that come from the app's own page, with its key."""

import secrets
from urllib.parse import parse_qs

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data: blob:; object-src 'none'; base-uri 'none'; "
        "form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
_REFUSAL = "Open the whole address that `retrofit app` printed. It is new at each start."


class KeyGuard:
    """Stands before the routes. Another site can neither name the host nor know the key."""

    def __init__(self, app: ASGIApp, key: str, host: str) -> None:
        # A browser leaves the usual port out.
        self._app, self._key, self._host = app, key, host.removesuffix(":80")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        app = self._app if self._admits(scope) else PlainTextResponse(_REFUSAL, 403)
        await app(scope, receive, send_with_headers)

    def _admits(self, scope: Scope) -> bool:
        headers = Headers(scope=scope)
        if headers.getlist("host") != [self._host]:
            return False
        if headers.getlist("origin") not in ([], [f"http://{self._host}"]):
            return False
        if scope["path"] == "/":
            given = parse_qs(scope["query_string"].decode("latin-1")).get("key", [""])[0]
        else:
            given = scope["path"].removeprefix("/").partition("/")[0]
        return secrets.compare_digest(given.encode(), self._key.encode())
