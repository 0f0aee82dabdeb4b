"""The command line. Each command imports what it needs, so that help is instant."""

import errno
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from ...framework.errors import InputError
from ..terminal import complain, say
from . import flags

app = typer.Typer(
    help="How the channels of an EEG or ECoG recording depend on each other, around seizures. "
    "Research software, not a medical device.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

#: The exit code when some recordings were skipped and the rest are done.
_SKIPPED = 3
#: The settings whose flag has another name, and those whose text needs reading.
_RENAMED = {"files": "inputs", "measure": "measures", "plugin": "plugins", "seizure": "seizures"}
_PARSED = ("seizures", "band", "bands", "resample", "clusters", "baseline")


def _option(panel: str, metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel)


_READING, _FILTERS, _MEASURES, _FINDINGS, _RUNNING = "Reading", "Preprocessing", "Measures", "Findings", "Running"
Files = Annotated[
    list[Path] | None,
    typer.Argument(metavar="FILE... | FOLDER", help="Recordings of one patient, a folder of them, or a BIDS root."),
]
Sfreq = Annotated[float | None, _option(_READING, "HZ", "The sampling rate, if the file does not give it.")]
Events = Annotated[Path | None, _option(_READING, "FILE", "A table of seizures, BIDS events or a CHB-MIT summary.")]
Seizures = Annotated[
    list[str] | None,
    _option(_READING, "ONSET[:END]", "A seizure in seconds, overriding the files' own. Repeatable; or none."),
]
Channels = Annotated[list[str] | None, _option(_READING, "NAMES", "Keep these names or patterns, such as G1,'AD*'.")]
Exclude = Annotated[list[str] | None, _option(_READING, "NAMES", "Leave out these names or patterns.")]
ChannelsIn = Annotated[str | None, _option(_READING, "rows|columns", "Where an array or table has its channels.")]
Variable = Annotated[str | None, _option(_READING, "NAME", "The array to read from a .mat, .npz or .nwb file.")]
Electrodes = Annotated[Path | None, _option(_READING, "FILE", "A table of each contact's electrode and position.")]
Grids = Annotated[list[str] | None, _option(_READING, "NAME:ROWSxCOLUMNS", "An electrode that is a grid. Repeatable.")]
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
    context: typer.Context,
    files: Files = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The folder for the results.")] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Repeat the run of a settings.toml. Flags override it.")
    ] = None,
    measure: Annotated[
        list[str] | None,
        _option(
            _MEASURES,
            "NAME[@VIEW][:key=value,...]",
            "Repeatable; the first leads. A view is white, a band's name or 30-70. By default broadband_coherence, "
            "s, h, n, ctir, mcir, som_si, eipr, pdc, fragility, source_sink, energy_ratio and the power at 4 to 13 Hz.",
            "--measure",
            "-m",
        ),
    ] = None,
    bands: Annotated[
        list[str] | None, _option(_MEASURES, "NAMES", "Also run each measure in these bands, such as theta,30-70.")
    ] = None,
    chance: Annotated[
        bool,
        _option(_MEASURES, None, "Base the findings on each measure less its chance level.", "--chance/--no-chance"),
    ] = True,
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
    electrodes: Electrodes = None,
    grid: Grids = None,
    start: Annotated[float | None, _option(_READING, "S", "Take the recording from this time on.")] = None,
    stop: Annotated[float | None, _option(_READING, "S", "Take the recording up to this time.")] = None,
    notch: Annotated[float | None, _option(_FILTERS, "HZ", "Remove mains noise and its harmonics.")] = None,
    band: Annotated[str | None, _option(_FILTERS, "LO:HI", "Keep this band, in Hz.")] = None,
    resample: Annotated[str, _option(_FILTERS, "HZ|none", "auto brings rates above 512 Hz to about 256.")] = "auto",
    reference: Annotated[str | None, _option(_FILTERS, "NAME", "average, bipolar, shaft or laplacian.")] = None,
    clusters: Annotated[str | None, _option(_FINDINGS, "N|auto", "Groups per phase. By default 3.")] = None,
    summary: Annotated[
        str, _option(_FINDINGS, "mean|pairs|labels", "Group by each phase's mean matrix, or by Hegde's Markov chains.")
    ] = "mean",
    preictal: Annotated[float, _option(_FINDINGS, "S", "Seconds before an onset that are preictal.")] = 1200.0,
    postictal: Annotated[float, _option(_FINDINGS, "S", "Seconds after an end that are postictal.")] = 1200.0,
    baseline: Annotated[
        str | None, _option(_FINDINGS, "START:STOP", "The seconds that the ranking compares an onset with.")
    ] = None,
    onset_zone: Annotated[
        list[str] | None,
        _option(_FINDINGS, "NAMES|FILE", "Known contacts to score the ranking on, or a table of them."),
    ] = None,
    workers: Annotated[int | None, _option(_RUNNING, "N", "Threads. By default one per core.")] = None,
    scheduler: Annotated[str | None, _option(_RUNNING, "ADDRESS", "Run on this Dask cluster.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Compute measures, group the channels per phase, rank them at onset and write a report.

    After an interruption, the same command resumes.
    """
    running = {"workers": workers, "overwrite": overwrite}
    given = _settings(context, but=["out", "config", "scheduler", *running])
    if out is None and config is None:
        context.fail("Missing option '--out'.")
    from ...framework.jobs.workers.interrupts import ended_by_ctrl_c
    from ..pipeline.study import run_study

    with ended_by_ctrl_c():
        study = run_study(given, out, config, scheduler, **running)
    if study.skipped:
        raise typer.Exit(_SKIPPED)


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
    context: typer.Context,
    files: Files = None,
    sfreq: Sfreq = None,
    events: Events = None,
    seizure: Seizures = None,
    channels: Channels = None,
    exclude: Exclude = None,
    channels_in: ChannelsIn = None,
    variable: Variable = None,
    electrodes: Electrodes = None,
    grid: Grids = None,
) -> None:
    """Show each recording's channels, rate, duration and seizures, and anything suspect."""
    if not files:
        context.fail("Missing argument 'FILE'.")
    from .info import print_info

    if not print_info(files, _settings(context, but=["files"])):
        raise typer.Exit(_SKIPPED)


@app.command()
def measures(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Describe this measure.")] = None,
    plugin: Plugins = None,
) -> None:
    """List the measures, or describe one with its parameters."""
    from ...framework.measures.registry import load_plugin_file
    from .catalogue import print_measure, print_measures

    for file in plugin or []:
        load_plugin_file(file)
    if name is None:
        print_measures()
    else:
        print_measure(name)


@app.command()
def report(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that run wrote.")]) -> None:
    """Write report.html again from a stored result."""
    from ..pipeline.study import report_folder

    say(f"Wrote {report_folder(folder)}")


@app.command()
def validate() -> None:
    """Recompute the papers' results, and exit non-zero on a miss."""
    from rich.console import Console

    from .. import validation

    if not validation.validate(Console()):
        raise typer.Exit(1)


def _settings(context: typer.Context, but: list[str]) -> dict[str, Any]:
    """Return the settings that were typed, and no defaults, which would override those of --config."""
    typed = {
        _RENAMED.get(name, name): list(value) if isinstance(value, tuple) else value
        for name, value in context.params.items()
        if name not in but
        and getattr(context.get_parameter_source(name), "name", "") == "COMMANDLINE"
        and value not in ((), [], None)
    }
    return {name: getattr(flags, name)(value) if name in _PARSED else value for name, value in typed.items()}


def main(arguments: list[str] | None = None) -> None:
    """Run the command. Bad input and a failing disk end in one message, and no traceback."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: complain("Warning", message)
        try:
            app(flags.spread_lists(sys.argv[1:] if arguments is None else arguments), prog_name="interdep")
        except InputError as error:
            complain("Error", " ".join([str(error), *getattr(error, "__notes__", [])]))
            sys.exit(1)
        except MemoryError as error:
            from ...framework.limits import out_of_memory

            complain("Error", out_of_memory(error))
            sys.exit(1)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EACCES, errno.EROFS):
                raise
            place = f" ({error.filename})" if error.filename else ""
            complain("Error", f"{error.strerror}{place}. Mend that, and the same command carries on where it stopped.")
            sys.exit(1)
