"""The command line."""

import atexit
import contextlib
import gc
import os
import signal
import sys
import threading
from collections.abc import Iterator

from retrofit.cli.commands import app
from retrofit.cli.streams import pipe_safe_streams
from retrofit.core.errors import InputError, RetrofitError

__all__ = ["app", "main"]


def main() -> None:
    """Run the `retrofit` command, and turn each error into a message and an exit status."""
    # Loading the libraries makes many objects and no garbage. Nor need any be freed at the end.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    # NumPy's other threads would only spin, and make the last digits depend on the cores.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    with pipe_safe_streams(), _signals_as_interrupts():
        try:
            app(prog_name="retrofit")
        except RetrofitError as error:
            # The message may quote a file, which must not send control codes to the terminal.
            text = "".join(x if x.isprintable() or x == "\n" else " " for x in str(error))
            print(f"Error: {text}", file=sys.stderr)
            sys.exit(2 if isinstance(error, InputError) else 1)
        except MemoryError:
            print(
                "Error: out of memory. Shorten the period, or run fewer at once.", file=sys.stderr
            )
            sys.exit(1)


@contextlib.contextmanager
def _signals_as_interrupts() -> Iterator[None]:
    """Make a request to end, or a closed terminal, clear up as Ctrl-C does."""
    names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    known = (getattr(signal, name) for name in names if hasattr(signal, name))
    ours = [x for x in known if signal.getsignal(x) == signal.SIG_DFL]
    for each in ours:
        signal.signal(each, signal.default_int_handler)
    try:
        yield
    finally:
        for each in ours:
            signal.signal(each, signal.SIG_DFL)
