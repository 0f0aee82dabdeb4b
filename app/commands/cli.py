"""The command line. Each command imports what it needs, so that help is instant."""

import errno
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from ...framework.errors import InputError
from . import flags
from .terminal import complain, say

app = typer.Typer(
    help="How the channels of an EEG or ECoG recording depend on each other, around seizures. "
    "Research software, not a medical device.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _option(panel: str, metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel)


_READING, _FILTERS, _MEASURES, _FINDINGS, _RUNNING = "Reading", "Preprocessing", "Measures", "Findings", "Running"
File = Annotated[Path, typer.Argument(metavar="FILE", help="A recording: EDF, BrainVision, FIF, an array, a table...")]
Sfreq = Annotated[float | None, _option(_READING, "HZ", "The sampling rate, if the file does not give it.")]
Events = Annotated[Path | None, _option(_READING, "FILE", "A table of seizures, BIDS events or a CHB-MIT summary.")]
Seizures = Annotated[
    list[str] | None,
    _option(_READING, "ONSET[:END]", "A seizure in seconds, overriding the files' own. Repeatable; or none."),
]
Channels = Annotated[list[str] | None, _option(_READING, "NAMES", "Keep these names or patterns, such as G1,'AD*'.")]
Exclude = Annotated[list[str] | None, _option(_READING, "NAMES", "Leave out these names or patterns.")]
ChannelsIn = Annotated[str | None, _option(_READING, "rows|columns", "Where an array or table has its channels.")]
Variable = Annotated[str | None, _option(_READING, "NAME", "The array to read from a .mat or .npz file.")]
Plugins = Annotated[list[Path] | None, _option(_MEASURES, "FILE.py", "A Python file that defines measures.")]
Overwrite = Annotated[
    bool, _option(_RUNNING, None, "Replace a result made from other data or settings.", "--overwrite")
]


def _version(asked: bool) -> None:
    if asked:
        from ...framework.version import __version__

        say(f"interdep {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    pass


@app.command()
def run(
    file: File,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    measure: Annotated[
        list[str] | None,
        _option(
            _MEASURES,
            "NAME[:key=value,...]",
            "Repeatable. By default s, h, n, ctir, mcir, som_si, eipr and pdc.",
            "--measure",
            "-m",
        ),
    ] = None,
    plugin: Plugins = None,
    window: Annotated[float, _option(_MEASURES, "S", "Seconds per window.")] = 4.0,
    step: Annotated[float | None, _option(_MEASURES, "S", "Seconds between windows. By default one window.")] = None,
    surrogates: Annotated[int, _option(_MEASURES, "N", "Surrogates behind each p-value.")] = 0,
    seed: Annotated[int, _option(_MEASURES, "N", "For every random choice.")] = 0,
    sfreq: Sfreq = None,
    events: Events = None,
    seizure: Seizures = None,
    channels: Channels = None,
    exclude: Exclude = None,
    channels_in: ChannelsIn = None,
    variable: Variable = None,
    notch: Annotated[float | None, _option(_FILTERS, "HZ", "Remove mains noise and its harmonics.")] = None,
    band: Annotated[str | None, _option(_FILTERS, "LO:HI", "Keep this band, in Hz.")] = None,
    resample: Annotated[str, _option(_FILTERS, "HZ|none", "auto brings rates above 512 Hz to about 256.")] = "auto",
    reference: Annotated[str | None, _option(_FILTERS, "average|bipolar", "Re-reference.")] = None,
    clusters: Annotated[str | None, _option(_FINDINGS, "N|auto", "Groups per phase. By default 3.")] = None,
    preictal: Annotated[float, _option(_FINDINGS, "S", "Seconds before an onset that are preictal.")] = 1200.0,
    postictal: Annotated[float, _option(_FINDINGS, "S", "Seconds after an end that are postictal.")] = 1200.0,
    onset_zone: Annotated[
        list[str] | None, _option(_FINDINGS, "NAMES", "Known channels to score the ranking on.")
    ] = None,
    workers: Annotated[int | None, _option(_RUNNING, "N", "Threads. By default one per core.")] = None,
    scheduler: Annotated[str | None, _option(_RUNNING, "ADDRESS", "Run on this Dask cluster.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Compute measures, group the channels per phase, rank them at onset and write a report.

    After an interruption, the same command resumes.
    """
    filters = {"notch": notch, "band": flags.band(band), "resample": flags.resample(resample), "reference": reference}
    n_clusters = flags.clusters(clusters)
    from ..analysis import Settings
    from ..pipeline import run_file
    from .summary import print_findings

    _load_plugins(plugin)
    analysis = run_file(
        file,
        out,
        measures=measure,
        reading=_reading(sfreq, events, seizure, channels, exclude, channels_in, variable),
        filters=filters,
        settings=Settings(n_clusters, preictal, postictal, onset_zone or []),
        scheduler=scheduler,
        overwrite=overwrite,
        window=window,
        step=step,
        surrogates=surrogates,
        seed=seed,
        workers=workers,
    )
    print_findings(analysis, out)


@app.command()
def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")] = Path("demo-out"),
    overwrite: Overwrite = False,
) -> None:
    """Simulate a seizure, run on it, and show the groups that were found beside the planted ones."""
    from .demo import run_demo

    run_demo(out, overwrite)


@app.command()
def info(
    file: File,
    sfreq: Sfreq = None,
    events: Events = None,
    seizure: Seizures = None,
    channels: Channels = None,
    exclude: Exclude = None,
    channels_in: ChannelsIn = None,
    variable: Variable = None,
) -> None:
    """Show a recording's channels, rate, duration and seizures, and anything suspect."""
    from .info import print_info

    print_info(file, _reading(sfreq, events, seizure, channels, exclude, channels_in, variable))


@app.command()
def measures(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Describe this measure.")] = None,
    plugin: Plugins = None,
) -> None:
    """List the measures, or describe one with its parameters."""
    from .catalogue import print_measure, print_measures

    _load_plugins(plugin)
    if name is None:
        print_measures()
    else:
        print_measure(name)


@app.command()
def report(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that run wrote.")]) -> None:
    """Write report.html again from a stored result."""
    from ..pipeline import report_folder

    say(f"Wrote {report_folder(folder)}")


@app.command()
def validate() -> None:
    """Recompute the papers' results, and exit non-zero on a miss."""
    from rich.console import Console

    from .. import validation

    if not validation.validate(Console()):
        raise typer.Exit(1)


def _reading(sfreq: Any, events: Any, seizure: Any, *choice: Any) -> dict[str, Any]:
    chosen = zip(("channels", "exclude", "channels_in", "variable"), choice, strict=True)
    return {"sfreq": sfreq, "events": events, "seizures": flags.seizures(seizure)} | {k: v or None for k, v in chosen}


def _load_plugins(files: list[Path] | None) -> None:
    from ...framework.measures.registry import load_plugin_file

    for file in files or []:
        load_plugin_file(file)


def main(arguments: list[str] | None = None) -> None:
    """Run the command. Bad input and a failing disk end in one message, and no traceback."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: complain("Warning", message)
        try:
            app(flags.spread_lists(sys.argv[1:] if arguments is None else arguments), prog_name="interdep")
        except InputError as error:
            complain("Error", " ".join([str(error), *getattr(error, "__notes__", [])]))
            sys.exit(1)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EACCES, errno.EROFS):
                raise
            place = f" ({error.filename})" if error.filename else ""
            complain("Error", f"{error.strerror}{place}. Mend that, and the same command carries on where it stopped.")
            sys.exit(1)
