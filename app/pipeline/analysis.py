"""The findings of `run`, on results that are at hand."""

import os
import shutil
import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from ...analytics.phases import named_spans
from ...analytics.pooling import listed
from ...analytics.tensors import tensors_of
from ...framework.errors import DataWarning, InputError, listing
from ...framework.readers.tables.rows import Owner
from ...framework.recordings.electrodes.contacts import sites_from_names
from ...framework.recordings.electrodes.matching import matches
from ...framework.recordings.electrodes.table import completed
from ...framework.results.result import VARIANCE
from .. import sections
from ..sections.subjects.patient import Patient
from ..sections.subjects.recorded import Facts, Recorded, as_facts
from ..settings.checking import checked
from ..settings.records import Findings
from ..writers.tables import write_tables
from .folder.formats import load_run
from .folder.names import RUN, STUDY
from .folder.staging import opened
from .inputs.finding import Input
from .inputs.regions import regions_of
from .inputs.zones import marks_of
from .pooling import poolable
from .result import Study, all_tables
from .steps.patient import write_report
from .study import check_findings


def analyze(
    results: xr.Dataset | Sequence[xr.Dataset],
    out: str | os.PathLike[str] | None = None,
    *,
    electrodes: Any = None,
    workers: int | None = None,
    **settings: Any,
) -> Study:
    """Give the findings of ``interdep run``, with its defaults, on results in memory or loaded.

    The checks that need the signals, for a common signal and under other references, windows and bands, are not made.

    Parameters
    ----------
    results : Dataset, or a list of them
        From ``compute(..., chance=True)`` or `load`. A list is one patient's recordings.
    out : path, optional
        A folder for the tables and the report. Without it, nothing is written and no figure is drawn.
    electrodes : Recording or DataFrame, optional
        Where the channels lie, as for `beyond_distance`. By default what a run saved beside a loaded result, or else
        what the channels' names tell.
    workers : int, optional
        Cores to use.
    **settings
        Those of `run` that concern the findings, such as `clusters`, `reject`, `preictal` or `regions`. `phases` may
        also be a dict of spans, or a list with one for each result.

    Returns
    -------
    Study
        Each table is an attribute, such as ``study.clusters``.
    """
    several = isinstance(results, list | tuple)
    own_phases = settings.pop("phases") if isinstance(settings.get("phases"), dict | list | tuple) else None
    given = checked(settings)
    if others := [name for name in given if name not in vars(Findings())]:
        raise InputError(f"analyze takes values that are already computed, so it cannot take {listing(others)}.")
    if others := [name for name in ("participants", "by", "covariates", "side") if given.get(name)]:
        raise InputError(f"analyze takes one patient, so it cannot take {listing(others)}. See run, or effects.")
    if given.get("phases", "seizures") != "seizures":
        raise InputError("analyze has no recording to take phases from. Give them as a dict of spans.")
    findings = Findings(**given)
    check_findings(replace(findings, phases="annotations") if own_phases else findings)
    spans = [own_phases] if isinstance(own_phases, dict) else own_phases or [None] * len(listed(results))
    if len(spans) != len(listed(results)):
        raise InputError(f"Give phases as a list with one dict for each of the {len(listed(results))} results.")
    recordings = [
        _recorded(result, f"recording-{number}" if several else "", findings, electrodes, own)
        for number, (result, own) in enumerate(zip(listed(results), spans, strict=True), 1)
    ]
    recordings, skipped = poolable(recordings)
    patient = Patient(
        "patient" if several else "", recordings, findings, sections.OF_A_PATIENT, workers, skipped=skipped
    )

    place = Path(out or tempfile.mkdtemp(prefix="interdep-")).expanduser()
    if any((place / name).exists() for name in (RUN, STUDY)):
        raise InputError(f"{place} holds the findings of a run. Give analyze a folder of its own.")
    try:
        with opened(place, all_tables()) as folder:
            tables = write_tables(patient.sections, folder.aside, patient.name or None)
            if out:
                write_report(patient, folder.aside, Path(), tables)
            folder.publish()
        found = [one for each in patient.sections for one in each.findings()]
        study = Study(place, tables, found, skipped, in_memory=not out)
    finally:
        if not out:
            shutil.rmtree(place, ignore_errors=True)
    for text in (text for section in patient.sections for text in section.warnings()):
        warnings.warn(text, DataWarning, stacklevel=2)
    return study


def _recorded(result: Any, name: str, findings: Findings, electrodes: Any, phases: Any) -> Recorded:
    tensors_of(result)  # to refuse what is no result
    if not isinstance(result, xr.Dataset) or VARIANCE not in result.coords or "seizures" not in result.attrs:
        raise InputError(
            "analyze takes a whole result of compute or load. To choose measures, keep their chance levels and the "
            'coordinates, as in result.drop_vars(["h", "h_chance"]).'
        )
    source = result.encoding.get("source")
    saved, channels = load_run(Path(source).parent)[0] if source else Facts(), result["channel"].values.tolist()
    if len(saved.electrodes.get("electrode", channels)) != len(channels):  # some channels were selected
        saved = Facts()
    facts = saved if phases is None else replace(saved, spans=named_spans(phases))
    if findings.regions:
        sites = dict(zip(channels, sites_from_names(channels), strict=True))
        facts = replace(facts, region_of=regions_of(findings.regions, sites, [], Owner(Path()))[0])
    if electrodes is not None:
        table = completed(channels, electrodes)
        facts = replace(facts, electrodes=as_facts(table))
    for kind, patterns in marks_of(findings, [Input(Path(), "", "")])[""].items():
        found = matches(patterns, channels, "onset_zone", sites_from_names(channels)) if patterns else []
        marked: dict[str, Any] = {kind: [channels[index] for index in found]}
        facts = replace(facts, **marked)
    name = Path(result.attrs["recording"]).stem or name if name else ""
    return Recorded(name, result, facts, Path(source).parent if source else None)
