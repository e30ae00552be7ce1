import io
import sys
import time

import pytest

from mcmot_lib.lp.clock import Clock


class Terminal(io.StringIO):
    def isatty(self):
        return True


def work(monkeypatch, stream, wanted=True):
    monkeypatch.setattr("mcmot_lib.lp.clock.DELAY", 0.01)
    monkeypatch.setattr(sys, "stderr", stream)
    line = Clock(progress=wanted)
    with line.showing("Solving"):
        line.tick("gap 0.5")
        time.sleep(0.15)  # The line is drawn at most ten times a second.
        line.tick()
    line.tick()
    return stream and stream.getvalue()


def test_a_terminal_shows_the_work_and_its_gap_and_is_then_wiped(monkeypatch):
    *_, drawn, wiped, rest = work(monkeypatch, Terminal()).split("\r")
    assert drawn.startswith("Solving: ")
    assert drawn.endswith(", gap 0.5")
    assert (wiped, rest) == (" " * len(drawn), "")


@pytest.mark.parametrize(
    ("stream", "wanted"), [(Terminal(), False), (io.StringIO(), True), (None, True)]
)
def test_nothing_is_written_unasked_or_outside_a_terminal(monkeypatch, stream, wanted):
    assert not work(monkeypatch, stream, wanted)
