from types import SimpleNamespace

import pytest

from retrofit.report.terminal.progress import progress_display


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(
        "retrofit.report.terminal.progress.time", SimpleNamespace(monotonic=lambda: clock.now)
    )
    return clock


def report_steps(clock, steps, fault=None):
    with progress_display() as show:
        for clock.now, share in steps:
            show("baseline", share)
        if fault:
            raise fault


def log_lines(capsys):
    return capsys.readouterr().err.splitlines()


def test_short_work_is_silent(clock, capsys):
    report_steps(clock, [(0, 0), (0.5, 0.5), (1, 1)])
    assert log_lines(capsys) == []


@pytest.mark.parametrize("end_s", [10.01, 12, 60])
def test_a_log_ends_once_at_the_end_however_soon_that_comes(clock, capsys, end_s):
    report_steps(clock, [(0, 0), (10, 0.5), (end_s, 1)])
    half, whole = log_lines(capsys)
    assert half == " 50% baseline, 10 s left"
    assert whole.startswith("100% baseline")


def test_work_that_is_cut_short_gets_no_last_line(clock, capsys):
    with pytest.raises(KeyboardInterrupt):
        report_steps(clock, [(0, 0), (10, 0.5), (11, 0.6)], KeyboardInterrupt())
    assert log_lines(capsys) == [" 50% baseline, 10 s left"]
