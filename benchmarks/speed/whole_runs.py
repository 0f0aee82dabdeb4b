"""The whole of `interdep run` by the wall clock, stage by stage, beside the first release.

The release comes out of this checkout's git history. Each run is a new process, whose kernels are already compiled.
"""

import importlib
import json
import os
import runpy
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

RELEASE = "3818082"
RELEASED_MEASURES = [f"--measure={name}" for name in ("s", "h", "n", "ctir", "mcir", "som_si", "eipr", "pdc")]
#: The function that each stage is the time of, in both versions. The release filters as it goes.
STAGES = {
    "Filtering": "read_ahead",
    "Checks": "inspect_recording",
    "Compute": "compute",
    "Analysis": "analyze",
    "Traces": "save_traces",
    "Report": "write_report",
}
_CHECKOUT = Path(__file__).parents[2]
_CONTACTS = 16


class Case(NamedTuple):
    """A recording with one seizure, and the flags that it is run with."""

    channels: int
    sfreq: int
    minutes: float
    flags: tuple[str, ...] = ()

    def __str__(self) -> str:
        return ", ".join(
            [
                f"{self.channels} channels",
                f"{self.sfreq:,} Hz",
                f"{self.minutes:g} min",
                *map("`{}`".format, self.flags),
            ]
        )


CASES = Case(128, 2048, 10, ("--notch=50", "--reference=bipolar")), Case(256, 256, 4)


def write_edf(path: Path, case: Case) -> list[str]:
    """Write a simulated seizure on depth electrodes, and return the flags of its run."""
    import edfio
    import numpy as np
    import scipy.signal

    import interdep

    recording = interdep.simulate.seizure(max(9, case.channels), phase_length=15 * case.minutes).recording
    rng, up, signals = np.random.default_rng(0), case.sfreq // round(recording.sfreq), []
    for index, row in enumerate(recording.get_data()[: case.channels]):
        if up > 1:  # with the noise and the mains that an amplifier adds
            row = scipy.signal.resample_poly(row, up, 1)
            row += (
                0.1 * row.std() * (rng.normal(size=len(row)) + np.sin(np.arange(len(row)) * 100 * np.pi / case.sfreq))
            )
        shaft, contact = divmod(index, _CONTACTS)
        signals.append(edfio.EdfSignal(row, case.sfreq, label=f"D{chr(ord('H') + shaft)}{contact + 1}"))
    edfio.Edf(signals).write(path)
    (seizure,) = recording.seizures
    return [str(path), f"--seizure={seizure.onset:g}:{seizure.offset:g}", *case.flags]


def unpack_release(folder: Path) -> bool:
    """Put the release's files in `folder`, if git has them."""
    archive = folder.with_suffix(".zip")
    with suppress(OSError, subprocess.CalledProcessError):
        subprocess.run(["git", "archive", "-o", archive, RELEASE], cwd=_CHECKOUT, check=True, capture_output=True)
        shutil.unpack_archive(archive, folder)
    return folder.exists()


def timed_run(tree: Path, flags: list[str]) -> dict[str, float]:
    """Run the command with the code in `tree`. Return the seconds of the whole and of each stage."""
    with tempfile.TemporaryDirectory() as name:
        environment = os.environ | {"PYTHONPATH": str(tree), "PYTHONDONTWRITEBYTECODE": ""}  # as when installed
        stages, began = Path(name, "stages.json"), time.perf_counter()
        command = [sys.executable, "-P", __file__, str(stages), "run", *flags, f"--out={name}/out"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        whole = time.perf_counter() - began
        if done.returncode:
            raise SystemExit(f"Benchmark failed:\n{done.stdout}{done.stderr}")
        seconds = json.loads(stages.read_text())
    return {"Whole": whole, **seconds, "The rest": whole - sum(seconds.values())}


def run_with_clocks(stages: Path, arguments: list[str]) -> None:
    """Be the command, with a clock around each stage."""
    seconds = dict.fromkeys(STAGES, 0.0)

    def clocked(stage: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*given: Any, **named: Any) -> Any:
            began = time.perf_counter()
            result = function(*given, **named)
            seconds[stage] += time.perf_counter() - began
            return result

        return call

    pipeline = importlib.import_module("interdep.app.pipeline")
    if hasattr(pipeline, "__path__"):  # one module in the release, and a package since
        importlib.import_module("interdep.app.pipeline.study")
    modules = [module for name, module in sys.modules.items() if name.startswith(pipeline.__name__)]
    for stage, name in STAGES.items():
        for module in (module for module in modules if hasattr(module, name)):
            setattr(module, name, clocked(stage, getattr(module, name)))
    sys.argv[1:] = arguments
    try:
        runpy.run_module("interdep", run_name="__main__")
    finally:
        stages.write_text(json.dumps(seconds))


def print_table(repeats: int) -> None:
    """Run each version in turn, and print the fastest run of each."""
    with tempfile.TemporaryDirectory() as name:
        release, file = Path(name, "release"), Path(name, "recording.edf")
        versions = {
            f"Release {RELEASE}": (release, []),
            "The same measures, `--no-chance`": (_CHECKOUT, [*RELEASED_MEASURES, "--no-chance"]),
            "The default measures, with chance": (_CHECKOUT, []),
        }
        if not (compared := unpack_release(release)):
            print(f"The release is left out, since git cannot give commit {RELEASE} here.\n")
            del versions[f"Release {RELEASE}"]
        flags = write_edf(file, CASES[0]._replace(channels=2 * _CONTACTS, minutes=2))
        for tree, own in versions.values():
            timed_run(tree, flags + own)  # compiles the kernels

        print(f"| Recording | Version | Whole `run` | {' | '.join(STAGES)} | The rest | Ratio |")
        print("|---|---|" + "--:|" * (len(STAGES) + 3))
        for case in CASES:
            flags = write_edf(file, case)
            turns = [[timed_run(tree, flags + own) for tree, own in versions.values()] for _ in range(repeats)]
            best = [min(runs, key=lambda seconds: seconds["Whole"]) for runs in zip(*turns, strict=True)]
            for version, seconds in zip(versions, best, strict=True):
                ratio = f"**{best[0]['Whole'] / seconds['Whole']:.2f}×**" * compared
                cells = [str(case) * (seconds is best[0]), version, *(f"{s:.1f} s" for s in seconds.values()), ratio]
                print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    run_with_clocks(Path(sys.argv[1]), sys.argv[2:])
