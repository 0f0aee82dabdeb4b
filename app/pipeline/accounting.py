"""What became of all that was given, once every patient is done."""

import itertools
import os
import re
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from ...framework.recordings.electrodes.descriptions import ABSENT
from .inputs.finding import Inventory
from .pooling import is_copy
from .result import INPUTS
from .steps.patient import Outcome


def input_rows(inventory: Inventory, skipped: Mapping[str, str]) -> pd.DataFrame:
    """List each file and folder for `inputs.csv`."""
    rows = [
        (
            os.path.abspath(each.path),
            "left out" if each.name in skipped else "recording",
            each.patient,
            skipped.get(each.name),
        )
        for each in inventory.recordings
    ]
    rows += [(os.path.abspath(each.path), each.kind, "", each.reason) for each in inventory.others]
    return pd.DataFrame(rows, columns=list(INPUTS.columns))


def across_patients(outcomes: Sequence[Outcome]) -> Iterator[str]:
    """Warn of a recording that two patients have, and of a name in a flag that no recording has."""
    signatures = [(each.patient, name, own) for each in outcomes for name, own in each.signatures.items()]
    for (one, a, first), (other, b, second) in itertools.combinations(signatures, 2):
        if one != other and is_copy(first, second):
            yield f"{a} and {b} have the same signals, though they count as two patients. Remove one."
    notes = [entry.text for each in outcomes for entry in each.log.entries if entry.kind == "Note"]
    for note in dict.fromkeys(notes):
        absent = re.fullmatch(ABSENT.format(flag="(.*?)", name="(.*)"), note)
        if absent and notes.count(note) >= len(signatures):
            yield f"{absent[1]} names {absent[2]}, which no recording has. Check its spelling."
