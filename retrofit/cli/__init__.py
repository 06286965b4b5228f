"""The command line."""

import atexit
import gc
import sys

from retrofit.cli.commands import app
from retrofit.errors import InputError, RetrofitError

__all__ = ["app", "main"]


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A console that cannot show an accent must not lose the results.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # Loading the libraries makes many objects and no garbage. Nor need any be freed at the end.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        app(prog_name="retrofit")
    except RetrofitError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
