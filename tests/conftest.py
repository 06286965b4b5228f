import itertools
import signal
import sys

import pytest
from hypothesis import HealthCheck, settings

from retrofit import cli

pytest.register_assert_rewrite("tests.search.helpers")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, and the tests that press it would then fail.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def saved(tmp_path):
    """Save a model's or a study's text under a new name, and return the path."""
    numbers = itertools.count()

    def save(text, suffix=".inp"):
        path = tmp_path / f"file{next(numbers)}{suffix}"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return save


@pytest.fixture
def command(capfd, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["retrofit", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, *capfd.readouterr()

    return call
