"""Times interdep beside a baseline for each kind of work, and prints a Markdown table."""

import argparse
import importlib
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

import sklearn.cluster  # noqa: F401  its thread pools must be loaded to be limited
from threadpoolctl import threadpool_limits

from .timing import Row

GROUPS = (
    "state_space",
    "information",
    "autoregressive",
    "som",
    "regression",
    "markers",
    "spectral",
    "clustering",
    "throughput",
)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"any of {', '.join(GROUPS)}; by default all")
    chosen = parser.parse_args().groups or GROUPS
    if unknown := [name for name in chosen if name not in GROUPS]:
        parser.error(f"there is no group {unknown[0]!r}. Choose from {', '.join(GROUPS)}.")
    try:
        modules = [importlib.import_module(f".speed.{name}", __package__) for name in chosen]
    except ModuleNotFoundError as error:
        parser.error(f"{error.name} is missing. Install the baselines with: pip install '.[bench]'")

    print("| Work | Baseline | Its time | Ours | Ratio | Target | Answers |\n|---|---|--:|--:|--:|--:|---|")
    with threadpool_limits(1):
        for module in modules:
            for row in module.rows():
                print(line(row), flush=True)
    print(f"\n{machine()}")


def line(row: Row) -> str:
    ratio = row.baseline_seconds / row.our_seconds
    times = (f"{s:.3g} s" if s >= 1 else f"{1000 * s:.3g} ms" for s in (row.baseline_seconds, row.our_seconds))
    shown = f"{ratio:,.0f}×" if ratio >= 10 else f"{ratio:.2f}×"
    target = f"{row.target:g}×" + ("" if ratio >= row.target else ", missed")
    return "| " + " | ".join([row.work, row.baseline, *times, f"**{shown}**", target, row.check]) + " |"


def machine() -> str:
    described = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", described.read_text()) if described.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "scikit-learn"))
    processor = named[1] if named else platform.processor()
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}; Python {platform.python_version()}, {libraries}."


if __name__ == "__main__":
    main()
