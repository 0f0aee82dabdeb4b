"""Peak memory as the work grows tenfold, on simulated recordings. The peak is that of the largest process.

    python -m benchmarks.memory [length] [files] [patients] [states]

Ten hours take 1.2 GB in the temporary folder, and their result 0.6 GB. The states' windows take 2.6 GB there.
"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

_CHANNELS, _SECONDS_PER_HOUR = 64, 3600
_RUN = ["-m", "interdep", "run", "--notch=50", "--reference=average", "-mcorrelation", "-mcoherence", "-mband_power"]
_STATES = """
import sys, interdep, numpy as np
signals = np.tile(interdep.simulate.seizure(128).recording.get_data().astype("f4"), 3)
result = interdep.compute(interdep.Recording(signals, 256), "correlation", window=1, step=9 / 256, store=sys.argv[1])
assert interdep.states(result["correlation"][:20_000]).n_states > 1
"""

Runs = Iterator[tuple[str, list[str]]]


def write_long(path: Path, hours: float) -> None:
    """Repeat the records of a simulated recording, so that no more than that one is ever in memory."""
    import edfio

    import interdep

    recording = interdep.simulate.seizure(_CHANNELS, phase_length=61).recording
    rows = zip(recording.channels, recording.get_data(), strict=True)
    content = edfio.Edf([edfio.EdfSignal(row, recording.sfreq, label=name) for name, row in rows]).to_bytes()
    header, records = bytearray(content[: 256 * (_CHANNELS + 1)]), content[256 * (_CHANNELS + 1) :]
    seconds, period = round(hours * _SECONDS_PER_HOUR), round(recording.duration)
    header[236:244] = b"%-8d" % seconds  # the number of records, which last a second each
    with path.open("wb") as file:
        file.write(header)
        for start in range(0, seconds, period):
            file.write(records[: len(records) // period * min(period, seconds - start)])


def write_short(paths: list[Path]) -> None:
    from .speed.whole_runs import Case, write_edf

    for seed, path in enumerate(paths):
        write_edf(path, Case(18, 256, 2), seed)


def apart(function: object, *arguments: object) -> None:
    """Write in a process of its own, since a child's peak starts from what its parent holds."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.apply(function, arguments)


def length(folder: Path) -> Runs:
    for hours in (1, 10):
        apart(write_long, file := folder / "long.edf", hours)
        onset = hours * _SECONDS_PER_HOUR / 2
        yield f"{hours} h of 64 channels", [*_RUN, str(file), f"--seizure={onset}:{onset + 60}", "--out"]


def files(folder: Path) -> Runs:
    for count in (4, 40):
        apart(write_short, [folder / f"{number}.edf" for number in range(count)])
        yield f"{count} files of one patient", [*_RUN, str(folder), "--out"]


def patients(folder: Path) -> Runs:
    for count in (20, 200):
        apart(write_short, [folder / f"p{number}" / "eeg.edf" for number in range(count)])
        rows = "".join(f"p{number}\t{'ab'[number % 2]}\n" for number in range(count))
        (folder / "participants.tsv").write_text("participant_id\tgroup\n" + rows)
        yield f"{count} patients in two groups", [*_RUN, str(folder), "--by=group", "--regions=electrode", "--out"]


def states(_: Path) -> Runs:
    yield "`states` of 20,000 windows of 128 channels", ["-c", _STATES]


def measure(arguments: list[str]) -> tuple[float, float]:
    """Return the peak resident bytes and the seconds of Python, whose last argument is a place for its result."""
    with tempfile.TemporaryDirectory() as out, tempfile.TemporaryFile("w+") as log:
        began = time.perf_counter()
        child = subprocess.Popen([sys.executable, *arguments, f"{out}/out"], stdout=log, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            log.seek(0)
            raise SystemExit(f"Benchmark failed:\n{log.read()}")
        return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), time.perf_counter() - began


def main() -> None:
    parts = {each.__name__: each for each in (length, files, patients, states)}
    parser = argparse.ArgumentParser("python -m benchmarks.memory", description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; by default all")
    if unknown := set(chosen := parser.parse_args().parts or parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}. Choose from {', '.join(parts)}.")
    with tempfile.TemporaryDirectory() as name:
        measure(next(files(Path(name)))[1])  # the compiler's memory would hide any growth
    print("| Work | Peak memory | Time |\n|---|--:|--:|")
    for part in chosen:
        with tempfile.TemporaryDirectory() as name:
            for work, arguments in parts[part](Path(name)):
                peak, seconds = measure(arguments)
                print(f"| {work} | {peak / 1e6:,.0f} MB | {seconds:.0f} s |", flush=True)


if __name__ == "__main__":
    main()
