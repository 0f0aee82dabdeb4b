import errno
import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import interdep
from interdep.app.commands.cli import main


@pytest.fixture
def store(tmp_path):
    return tmp_path / "result.zarr"


@pytest.fixture
def fragile(lag_one):
    """The example measure, which raises `plan["error"]` at its call number `plan["at"]`."""
    plan = {"calls": 0, "at": None, "error": KeyboardInterrupt}

    class Fragile(lag_one):
        def compute(self, window):
            plan["calls"] += 1
            if plan["calls"] == plan["at"]:
                raise plan["error"]
            return super().compute(window)

    return Fragile, plan


def assert_whole_or_refused(store, *whole):
    """Whatever either reader shows must be one of the finished results."""
    for read in (interdep.load, lambda path: xr.open_zarr(path, chunks=None, consolidated=True)):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", interdep.DataWarning)
                seen = read(store)
        except (interdep.InputError, FileNotFoundError, ValueError):
            continue
        assert any(seen.identical(result) for result in whole)


@pytest.mark.parametrize("overwrite", [False, True])
def test_after_ctrl_c_only_the_missing_chunks_are_computed(fragile, short_recording, store, overwrite):
    measure, plan = fragile
    plan["at"] = 5
    job = {"store": store, "overwrite": overwrite, "workers": 1}
    with pytest.raises(KeyboardInterrupt):
        interdep.compute(short_recording, measure, **job)
    with pytest.raises(interdep.InputError, match=r"is unfinished\. Run the same command again"):
        interdep.load(store)
    with pytest.raises((FileNotFoundError, ValueError)):
        xr.open_zarr(store)
    with (store / ".interdep/staging/lag_one.journal").open("a") as journal:
        journal.write('\n{"chunk": 4, "seco')
    resumed = interdep.compute(short_recording, measure, **job)
    assert plan["calls"] == 5 + 2
    xr.testing.assert_identical(resumed, interdep.compute(short_recording, measure))


def test_an_interrupted_addition_leaves_the_finished_measures_readable(fragile, spread, short_recording, store):
    measure, plan = fragile
    plan["at"] = 3
    first = interdep.compute(short_recording, spread, store=store).load()
    with pytest.raises(KeyboardInterrupt):
        interdep.compute(short_recording, [spread, measure], store=store, workers=1)
    with pytest.warns(interdep.DataWarning, match="lacks lag_one, whose run is unfinished"):
        xr.testing.assert_identical(interdep.load(store), first)
    xr.testing.assert_identical(xr.open_zarr(store, chunks=None), first)


def test_a_run_that_failed_at_once_does_not_block_its_mended_successor(fragile, lag_one, short_recording, store):
    measure, plan = fragile
    plan.update(at=1, error=NameError)
    with pytest.raises(NameError):
        interdep.compute(short_recording, measure, store=store, workers=1)
    assert interdep.compute(short_recording, lag_one, window=8, store=store).sizes["time"] == 3


def test_mending_one_measure_midway_keeps_the_progress_of_the_others(fragile, lag_one, short_recording, store):
    measure, plan = fragile
    calls = []
    steady = type("Steady", (lag_one,), {"name": "steady", "compute": lambda _, w: calls.append(w) or np.eye(3)})
    plan.update(at=5, error=NameError)
    with pytest.raises(NameError):
        interdep.compute(short_recording, [measure, steady], store=store, workers=1)
    with pytest.raises(interdep.InputError, match="lag_one: its code has changed"):
        interdep.compute(short_recording, [lag_one, steady], store=store)
    mended = interdep.compute(short_recording, [lag_one, steady], store=store, overwrite=True)
    assert len(calls) == 6
    assert list(mended) == ["lag_one", "steady"]
    xr.testing.assert_identical(mended, interdep.compute(short_recording, [lag_one, steady]))


def test_a_chunk_that_a_power_cut_kept_from_the_disk_is_computed_again(fragile, short_recording, store):
    measure, plan = fragile
    plan["at"] = 5
    with pytest.raises(KeyboardInterrupt):
        interdep.compute(short_recording, measure, store=store, workers=1)
    (store / ".interdep/staging/lag_one/1.0.0").write_bytes(b"")
    (store / ".interdep/staging/lag_one/2.0.0").unlink()
    resumed = interdep.compute(short_recording, measure, store=store, workers=1)
    assert plan["calls"] == 5 + 4
    xr.testing.assert_identical(resumed, interdep.compute(short_recording, measure))


def before_each_move(patch, action):
    """Every file of a store comes into being by a move, so `action` meets each of its states."""
    for move in (Path.replace, Path.rename):
        patch.setattr(Path, move.__name__, lambda path, to, move=move: action(Path(to)) or move(path, to))


@pytest.mark.parametrize("before", ["nothing", "one measure", "another job"])
def test_a_run_cut_short_at_any_step_passes_for_nothing_and_resumes(lag_one, spread, noise, store, monkeypatch, before):
    recording = interdep.Recording(noise(2, 64), 8)
    earlier = {"one measure": {"measures": lag_one}, "another job": {"measures": spread, "window": 8}}.get(before)
    job = {"measures": [lag_one, spread] if before == "one measure" else spread, "workers": 1}
    whole = [interdep.compute(recording, **settings) for settings in (job, earlier) if settings]
    job["overwrite"] = before == "another job"
    if earlier:
        interdep.compute(recording, **earlier, store=store)
    states = []

    def keep(to):
        if to.parent in (store, store / ".interdep"):  # the rest is inside an array that no reader sees yet
            states.append(shutil.copytree(store, store.with_name(f"{len(states)}.zarr")))

    with monkeypatch.context() as patch:
        before_each_move(patch, keep)
        interdep.compute(recording, **job, store=store)
    assert len(states) >= 7
    for state in states:
        assert_whole_or_refused(state, *whole)
        xr.testing.assert_identical(interdep.compute(recording, **job, store=state), whole[0])


@pytest.mark.parametrize("file", ["3.0.0", ".zmetadata"])
def test_a_full_disk_is_named_and_loses_no_finished_chunk(fragile, short_recording, store, monkeypatch, file):
    measure, plan = fragile

    def refuse(to):
        if to.name == file:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        before_each_move(patch, refuse)
        with pytest.raises(interdep.InputError, match=r"is full\. Make room and run the same command again"):
            interdep.compute(short_recording, measure, store=store, workers=1)
    assert_whole_or_refused(store)
    resumed = interdep.compute(short_recording, measure, store=store, workers=1)
    assert plan["calls"] == (7 if file == "3.0.0" else 6)
    xr.testing.assert_identical(resumed, interdep.compute(short_recording, measure))


# Forked from a process that has loaded everything, each command starts at once. A signal or a full
# disk stops it at a random one of its operations on files.
SPOILER = """
import errno, os, random, signal, sys
import interdep, interdep.app.study.run
from interdep.app.commands.cli import main
page = interdep.app.report.page
page.write_page = lambda *_: []  # its figures would take most of the time
interdep.measures()
signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background inherits SIG_IGN
moments = random.Random(0)
for attempt, mishap in enumerate(sys.stdin, 1):
    left = moments.randrange(10 * attempt**2, 20 * attempt**2)
    if not os.fork():
        command = os.getpid()  # its workers inherit the hook
        def count(event, arguments):
            global left
            if event in ("open", "os.rename", "os.mkdir", "os.remove") and sys.argv[-1] in str(arguments[0]):
                left -= 1
                if left == 0 and mishap.startswith("SIG"):
                    os.kill(command, getattr(signal, mishap.strip()))
                if left <= 0 and mishap.startswith("ENOSPC") and event == "os.rename":
                    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        sys.addaudithook(count)
        os.dup2(2, 1)
        try:
            main(sys.argv[1:])
        except SystemExit as ended:
            os._exit(ended.code)
    print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
"""
STATUS = {"SIGKILL": -9, "SIGINT": 130, "ENOSPC": 1}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and signals")
@pytest.mark.filterwarnings("default::interdep.DataWarning")
def test_a_command_stopped_at_random_moments_ends_up_as_an_uninterrupted_one(tmp_path, no_report):
    file, whole, out = tmp_path / "signals.npy", tmp_path / "whole", tmp_path / "resumed"
    np.save(file, interdep.simulate.seizure(9, phase_length=6).recording.get_data())
    command = ["run", str(file), "--sfreq=256", "--seizure=12:18", "--window=1", "--surrogates=19"]
    command += ["-m", "correlation", "--out"]
    with pytest.raises(SystemExit, match="0"):
        main([*command, str(whole)])

    met, script = [], [sys.executable, "-c", SPOILER, *command, out]
    with (
        (tmp_path / "log").open("w") as log,
        subprocess.Popen(script, bufsize=0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log) as spoiler,
    ):
        for mishap in [*["SIGKILL", "SIGINT", "SIGKILL", "ENOSPC"] * 3, "none"]:
            spoiler.stdin.write(f"{mishap}\n".encode())
            if (status := int(spoiler.stdout.readline())) != STATUS.get(mishap):
                break
            met.append(mishap)
            assert_whole_or_refused(out / "result.zarr", interdep.load(whole))
    assert "Traceback" not in (tmp_path / "log").read_text()
    assert status == 0
    assert met.count("SIGKILL") >= 3
    assert set(met) == set(STATUS)
    xr.testing.assert_identical(interdep.load(out), interdep.load(whole))
    for table in ("clusters.csv", "focus.csv", "comparison.csv"):
        assert (out / table).read_bytes() == (whole / table).read_bytes()
    assert not list(out.rglob("*.partial"))
