from types import SimpleNamespace

import pytest

from retrofit.report.terminal.progress import showing_progress


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(
        "retrofit.report.terminal.progress.time", SimpleNamespace(monotonic=lambda: clock.now)
    )
    return clock


def work(clock, steps, fault=None):
    with showing_progress() as show:
        for clock.now, share in steps:
            show("baseline", share)
        if fault:
            raise fault


def logged(capsys):
    return capsys.readouterr().err.splitlines()


def test_short_work_is_silent(clock, capsys):
    work(clock, [(0, 0), (0.5, 0.5), (1, 1)])
    assert logged(capsys) == []


@pytest.mark.parametrize("end_s", [10.01, 12, 60])
def test_a_log_ends_once_at_the_end_however_soon_that_comes(clock, capsys, end_s):
    work(clock, [(0, 0), (10, 0.5), (end_s, 1)])
    half, whole = logged(capsys)
    assert half == " 50% baseline, 10 s left"
    assert whole.startswith("100% baseline")


def test_work_that_is_cut_short_gets_no_last_line(clock, capsys):
    with pytest.raises(KeyboardInterrupt):
        work(clock, [(0, 0), (10, 0.5), (11, 0.6)], KeyboardInterrupt())
    assert logged(capsys) == [" 50% baseline, 10 s left"]
