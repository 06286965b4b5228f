"""Start the installed app in a temporary folder, open an example and simulate its baseline."""

import json
import subprocess
import sys
import tempfile
import time
from urllib.request import ProxyHandler, build_opener


def try_app(address: str) -> None:
    """Call the app as its page does. Any fault raises an error."""
    opener, root = build_opener(ProxyHandler({})), address.replace("?key=", "")

    def call(path: str, body: dict | None = None) -> bytes:
        data = None if body is None else json.dumps(body).encode()
        with opener.open(f"{root}/{path}", data, timeout=120) as answer:
            return answer.read()

    call("static/shell/main.js")
    call("api/open", {"example": "peak_hours"})
    state = call("api/work/network/start", {})
    while (work := json.loads(state)["work"]["network"])["status"] == "running":
        time.sleep(0.2)
        state = call("api/state")
    if work["status"] != "done":
        sys.exit(f"The app's work failed: {work['error']}")
    print("The app opened an example and simulated it.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-P", "-m", "retrofit", "app", folder, "--no-browser"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as app:
            try:
                try_app(next(x.strip() for x in app.stdout if "?key=" in x))
            finally:
                app.terminate()
