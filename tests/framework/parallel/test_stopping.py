import os
import signal
import subprocess
import sys
import threading

import pytest

import interdep
from interdep.framework.parallel import interrupts, threads

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals")


@posix_only
def test_one_ctrl_c_stops_a_run_whose_measure_hangs(short_recording, monkeypatch):
    first, release, daemons = threading.Lock(), threading.Event(), []
    monkeypatch.setattr(threads, "_GRACE", 0.01)

    def hangs(_):
        daemons.append(threading.current_thread().daemon)
        if first.acquire(blocking=False):
            os.kill(os.getpid(), signal.SIGINT)
        daemons.append(release.wait(60))
        return 0

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            interdep.compute(short_recording, hangs, workers=2)
        assert daemons in ([True], [True, True])  # none has returned, and none would hold up Python's exit
    finally:
        signal.signal(signal.SIGINT, before)
        release.set()


STUCK = """
import itertools, runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
with runpy.run_path(sys.argv[1])["ended_by_ctrl_c"]():
    while True:
        try:
            print(flush=True)
            sum(itertools.repeat(0))  # holds the GIL, and never looks for a signal
        except KeyboardInterrupt:
            pass
"""


@posix_only
def test_one_ctrl_c_ends_a_command_that_python_cannot_interrupt():
    command = [sys.executable, "-c", STUCK, interrupts.__file__]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as stuck:
        try:
            stuck.stdout.readline()
            stuck.send_signal(signal.SIGINT)
            assert "Stopped by force" in stuck.communicate(timeout=30)[1]
        finally:
            stuck.kill()


def raising(error):
    def fail(*_):
        raise error

    return fail


@pytest.mark.parametrize("method", ["resolve", "learn", "reach", "compute"])
@pytest.mark.parametrize(
    ("error", "told"), [(SystemExit(0), r"called sys.exit\(0\)"), (EOFError("empty"), r"raised EOFError\('empty'\)")]
)
def test_a_measure_that_would_end_the_program_is_named(lag_one, short_recording, method, error, told):
    with pytest.raises(interdep.InputError, match=rf"^lag_one: it {told} at line \d+ of test_stopping.py"):
        interdep.compute(short_recording, type("Quitter", (lag_one,), {method: raising(error)}), workers=2)
