"""Peak memory and time of the whole of `interdep run`, on generated EDF files of growing length.

    python -m benchmarks.memory [--hours 1 10] [-m correlation -m band_power]

An hour takes 118 MB in the temporary folder, and its result some 25 MB for each pair measure.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_CHANNELS, _SECONDS_PER_HOUR = 64, 3600


def write_edf(path: Path, hours: float) -> None:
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


def measure(folder: Path, hours: float, flags: list[str]) -> tuple[float, float]:
    """Return the peak resident bytes and the processor seconds of one run, with a seizure in the middle."""
    file, onset = folder / "long.edf", hours * _SECONDS_PER_HOUR / 2
    # In a process of its own, since a child's peak starts from what its parent holds.
    subprocess.run([sys.executable, __file__, "--write", str(file), "--hours", str(hours)], check=True)
    command = ["run", str(file), "--out", str(folder / f"{hours:g}"), "--seizure", f"{onset}:{onset + 60}", *flags]
    with tempfile.TemporaryFile("w+") as log:
        child = subprocess.Popen([sys.executable, "-m", "interdep", *command], stdout=log, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            log.seek(0)
            raise SystemExit(f"Benchmark failed:\n{log.read()}")
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.memory", description=__doc__.partition("\n")[0])
    parser.add_argument("--hours", type=float, nargs="+", default=[1, 10])
    parser.add_argument("-m", "--measure", action="append", help="by default correlation, coherence and band_power")
    parser.add_argument("--write", type=Path, metavar="FILE", help="only write a recording of the first length")
    options = parser.parse_args()
    if options.write:
        write_edf(options.write, options.hours[0])
        return
    names = options.measure or ["correlation", "coherence", "band_power"]
    flags = ["--notch", "50", "--reference", "average", *(f"--measure={name}" for name in names)]

    print("| Hours | Peak memory | Against the first | Processor time | Per hour |\n|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as name:
        measure(Path(name), 0.05, flags)  # the compiler's memory would hide any growth
        peaks = []
        for hours in options.hours:
            peak, seconds = measure(Path(name), hours, flags)
            peaks.append(peak)
            cells = f"{peak / 1e6:.0f} MB | {peak / peaks[0]:.2f}× | {seconds:.0f} s | {seconds / hours:.0f} s"
            print(f"| {hours:g} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
