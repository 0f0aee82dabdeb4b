"""Marks from an events file: BIDS, SzCORE, a CHB-MIT summary, or a plain table of onsets and ends."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import InputError, Message, listing
from ...recordings.recording import seconds
from ..source import SEIZURES, Mark, refusing
from ..tables.cells import SPACES, comment, is_missing, is_value, numbers, split, usual_mark
from ..tables.records import NamedTable, named_table, table_of
from ..tables.rows import FILES, PEOPLE, Owner, column_of, keep, rows_of
from ..tables.signals.layout import find_delimiter
from ..tables.text import Text, read_text
from ..tables.timestamps import name_words, unit_of
from .chb_mit import is_summary, summary_blocks, summary_marks
from .clock import Clock, parse_clock, parse_length
from .seizure_words import Meaning, is_bad, meaning
from .seizures import AmbiguousSeizures, speaks_of_seizures

_ROLES = {
    "onset": {"onset", "onsets", "start", "starts", "begin", "beginning", "from", "beginn", "début"},
    "end": {"end", "ends", "offset", "offsets", "stop", "to", "until", "finish", "termination", "ende", "fin"},
    "duration": {"duration", "durations", "dur", "length", "dauer", "durée"},
}
_SAMPLES = {"sample", "samples", "index", "idx"}
_FILLER = {"seizure", "sz", "ictal", "eeg", "electrographic", "event", "time", "in", "t", *_SAMPLES}
_LABELS = ("trial type", "event type", "label", "description", "annotation", "event", "type", "text", "value")
#: These head the labels of a list of all kinds of events, as BIDS and MNE write it.
_MIXED = {"trial type", "event type", "description", "value"}
_REMARKS = {"comment", "comments", "note", "notes", "remark", "remarks"}
_CHANNELS = {"channel", "channels", "ch names"}
_PLACES = {*_CHANNELS, "electrode", "electrodes", "side", "location", "focus", "onset zone"}
_NO_TIMES = {"value", "code", "id", "patient", "subject", "onset", "start", *_SAMPLES}
_DAYS = {"date", "day", "datum", "start date", "onset date", "seizure date"}
_NO_SEIZURE = re.compile(
    r"bckg|background|baseline|normal|arte?i?fact|interictal|(?:pre|post).?ictal|sleep|wake|^no(?:ne|n|t|ise)?\b|^nonseiz",
    re.I,
)
_FLAGS = dict.fromkeys(["0", "no", "false"], "background") | dict.fromkeys(["1", "yes", "true"], "seizure")
#: As MNE heads its annotations.
_ORIGIN = re.compile(r"\W*orig_time *: *(.*?)(?:\+00:00)?\s*")
_BY_CLOCK = "{} gives times of day, which were counted from the start of the recording."
_AS_SECONDS = "Give times in seconds from the start of the recording"


@dataclass
class Events:
    marks: list[Mark]
    notes: list[Message]
    #: The file states outright how many seizures there are, as a summary does.
    counted: bool = False
    #: The times were taken from a clock, which runs on through a pause.
    by_clock: bool = False
    #: The moment from which the file says that its times count.
    start: datetime | None = None

    def may_hide_seizures(self) -> bool:
        """Tell whether finding no seizure here may be a mistake, as when the rows are lost or their labels unknown."""
        return not self.counted and not (self.marks and all(_is_harmless(mark.label) for mark in self.marks))


def read_events(
    path: Path, owner: Owner, sfreq: float, clock: Clock, asked: bool, headings: Sequence[str] = ()
) -> Events:
    """Read the marks that an events file has for a recording.

    A file that the user `asked` for may be a list of nothing but seizures. One found beside the recording
    must label them. With `headings`, the labels are those of the first such column, whatever they say.
    """
    with refusing(path.name, "a table of events"):
        text = read_text(path)
        if is_summary(text, may_name_no_file=asked):
            marks, by_clock = summary_marks(text, owner.path.name, clock)
            return Events(
                marks,
                [Message(_BY_CLOCK.format(text.name), "events_by_clock")] if by_clock else [],
                counted=True,
                by_clock=by_clock,
            )
        notes = list(text.notes)
        table = named_table(text, _is_header) or _headless(text, notes)
        _refuse_unit_in_title(table, text.name, sfreq)
        _keep_rows_of(owner, table, path)
        naming = column_of(table, FILES), column_of(table, PEOPLE)
        stated = [row for row, cells in enumerate(table.rows) if any(c for i, c in enumerate(cells) if i not in naming)]
        if table.rows and not stated:
            return Events([], notes, counted=True)
        keep(table, stated)
        if by_clock := _from_times_of_day(table, text.name, clock):
            notes.append(Message(_BY_CLOCK.format(text.name), "events_by_clock"))
        origins = (parse_clock(found[1]) for line in table.titles if (found := _ORIGIN.fullmatch(line.text)))
        start = None if by_clock else next(origins, None)
        return Events(_marks(table, text.name, sfreq, asked, notes, headings), notes, by_clock=by_clock, start=start)


def events_table(path: Path) -> NamedTable | None:
    """Return the rows of an events file. A summary has one for each file that it lists, and a bare list none."""
    with refusing(path.name, "a table of events"):
        if not is_summary(text := read_text(path)):
            return named_table(text, _is_header)
        files = list(summary_blocks(text))
        return NamedTable([], ["file"], [[name] for name in files], [0] * len(files), ",")


def _from_times_of_day(table: NamedTable, name: str, clock: Clock) -> bool:
    """Rewrite as seconds the onsets and ends that are times of day. Tell whether there were any."""
    found = False
    days = next((table.column(place) for place, key in enumerate(_keys(table)) if key in _DAYS), [])
    for place, label in enumerate(table.header):
        if _role(label) not in ("onset", "end", "time") or place != _find(table, _role(label), name):
            continue
        if _role(label) == "time" and _find(table, "onset", name) is not None:
            continue
        for row, number in zip(table.rows, table.numbers, strict=True):
            if moment := parse_clock(row[place]):
                if len(set(days)) > 1:
                    raise InputError(
                        f"{name} lists times of day on several days. Keep this recording's rows, or write each time "
                        "with its date, as in 2020-01-31 22:10:05, and remove the column of dates."
                    )
                where = f"In line {number} of {name}, the time under {label!r}"
                # Four decimals cannot be taken for a group of thousands.
                row[place], found = f"{clock.seconds(moment, where, may_be_elapsed=True):.4f}", True
                table.header[place] = _role(label)
    return found


def _role(name: str) -> str:
    """Say whether a column holds onsets, ends or durations."""
    words = [word for word in name_words(re.sub(r"^t(?=start|end|stop)", "", name)) if unit_of([word]) is None]
    rest = [word.removesuffix("time") for word in words if word not in _FILLER]
    if not rest:
        return "time" if {"time", "t"} & set(words) else ""
    return next((role for role, names in _ROLES.items() if len(rest) == 1 and rest[0] in names), "")


def _is_header(cells: list[str]) -> bool:
    # Split at its spaces, the row "120,sz onset" has the word but seems to have no number.
    parts = (part for cell in cells for part in re.split("[,;|]", cell))
    return any(_role(cell) in ("onset", "time") for cell in cells) and not any(map(is_value, parts))


def _is_other_unit(word: str) -> bool:
    """Tell whether a word is a unit of time other than the second."""
    return word in _SAMPLES or unit_of([word]) not in (None, 1)


def _refuse_unit_in_title(table: NamedTable, name: str, sfreq: float) -> None:
    """Refuse times whose unit stands only in a line such as "Times in minutes"."""
    if any(_role(label) and _unit(label, sfreq) for label in table.header):
        return
    for line in table.titles:
        for word in re.findall(r"(?:\bin |\bunits?\W+|[(\[])(\w+)", line.text.lower()):
            if _is_other_unit(word):
                raise InputError(
                    f"Line {line.number} of {name} may give the unit of the times, as {word!r}. Name the unit in "
                    "the header, as in 'onset (min)' or 'onset (s)'."
                )


def _headless(text: Text, notes: list[Message]) -> NamedTable:
    """Read rows of an onset, perhaps an end, and perhaps a label."""
    lines = [line for line in text.lines if comment(line.text) is None and line.text.strip(",;\t ")]
    delimiter = find_delimiter([line.text for line in lines[:200]])
    rows = [split(line.text, delimiter) for line in lines]
    first = next((place for place, cells in enumerate(rows) if is_value(cells[0])), None)
    # A header whose words are unknown may mean an onset and a duration just as well.
    headed = first and (
        any(map(is_value, rows[first - 1])) or sum(map(bool, rows[first - 1])) == sum(map(bool, rows[first]))
    )
    values = 0 if first is None else max(sum(map(is_value, cells[:3])) for cells in rows[first:])
    # So may a title.
    above = [line.text for line in text.lines if first is not None and line.number < lines[first].number]
    words = name_words(" ".join(above))
    titled = any(word in _ROLES["duration"] or _is_other_unit(word) for word in words)
    if first is None or headed or titled or values > 2:
        raise InputError(
            f"{text.name} is not a table of events: it has no column named onset or start. Head its columns "
            f"onset and end (or duration), in seconds, or give the times with {SEIZURES}."
        )
    labelled = any(not is_missing(cell) for cells in rows[first:] for cell in cells[values:])
    header = ["onset", "end"][:values] + (["label"] if labelled else [])
    if labelled and delimiter != SPACES:
        width = max(place for cells in rows[first:] for place, cell in enumerate(cells, 1) if cell)
        header += ["other"] * (width - len(header))
    notes.append(
        Message(
            f"{text.name} has no header, so its columns were read as {listing(header)}, in seconds.",
            "events_without_header",
        )
    )
    return table_of(text.name, [], header, lines[first:], delimiter)


def _keep_rows_of(owner: Owner, table: NamedTable, path: Path) -> None:
    """In a table for several recordings, keep this one's rows. One without any time says that it has no seizure."""
    if (own := rows_of(table, owner, path)) is None or not table.rows:
        return
    if not own:
        raise InputError(
            f"No row of {path.name} is for {owner.path.name or 'this recording'}: it names other files. Correct or "
            f"remove that column, or give {SEIZURES}."
        )
    if column_of(table, FILES) is None and any(other.patient == owner.patient for other in owner.others):
        raise InputError(f"{path.name} cannot say which of a patient's recordings a row is for. Add a column file.")
    keep(table, own)


def _marks(
    table: NamedTable, name: str, sfreq: float, asked: bool, notes: list[Message], headings: Sequence[str]
) -> list[Mark]:
    onset_column = _find(table, "onset", name)
    onset_column = _find(table, "time", name) if onset_column is None else onset_column
    end_column, duration_column = _find(table, "end", name), _find(table, "duration", name)
    timed = [place for place in (onset_column, end_column, duration_column) if place is not None]
    usual = usual_mark((_bare(cell) for place in timed for cell in table.column(place)), table.delimiter)
    units = {unit_of(name_words(table.header[place])) for place in timed} - {None}
    if units - {1.0} and any(not _unit(table.header[place], sfreq) for place in timed):
        raise InputError(f"{name} gives a unit for some of its times only. Name it in each, as in 'end (ms)'.")
    onsets, ends, durations = (
        _times(table, place, name, sfreq, usual) for place in (onset_column, end_column, duration_column)
    )
    if end_column is None and duration_column is None:
        _refuse_unknown_ends(table, name, timed, onsets, usual)
    plain = asked and (end_column is not None or not _MIXED & set(_keys(table)))
    labels = _named_by(table, headings) if headings else _labels(table, name, timed, plain)
    if labels is None and table.rows:
        if not asked:
            raise AmbiguousSeizures(
                f"{name} has no column of labels, so its rows at {listing(map(seconds, onsets))} may or may not be "
                f"seizures. If they are, pass it as events= (--events); otherwise give {SEIZURES}."
            )
        notes.append(
            Message(f"{name} has no column of labels, so each of its rows is a seizure.", "events_without_labels")
        )

    about = next((table.column(place) for place, key in enumerate(_keys(table)) if key in _CHANNELS), None)
    marks = []
    for row, number in enumerate(table.numbers):
        onset, end, duration = float(onsets[row]), float(ends[row]), float(durations[row])
        label = "seizure" if labels is None or (plain and is_missing(labels[row])) else labels[row]
        length = duration if np.isnan(end) else end - onset
        mark = Mark(onset, 0.0 if np.isnan(length) else length, label)
        if np.isnan(onset):
            if speaks_of_seizures([mark]) or is_bad(label) or headings:
                raise InputError(f"Line {number} of {name} has no onset. {_AS_SECONDS}.")
            continue
        if length < 0:
            raise InputError(
                f"Line {number} of {name} ends before it starts. {_AS_SECONDS}, and head a column of durations "
                "'duration'."
            )
        if abs(end - onset - duration) > 1:
            raise InputError(f"In line {number} of {name}, the end is not the onset plus the duration. Correct one.")
        if label == "seizure" and not mark.duration and (labels is None or plain):
            mark = Mark(onset, 0.0, "onset")
        elif plain and meaning(mark) in (Meaning.OTHER, Meaning.LOOK_ALIKE) and not _is_harmless(label):
            mark = Mark(onset, mark.duration, label, suspect=mark.duration > 0)
        if about and (is_bad(label) or meaning(mark) is Meaning.SEIZURE) and not is_missing(about[row]):
            mark = replace(mark, channels=tuple(name.strip() for name in re.split("[,;|:]", about[row])))
        marks.append(mark)
    return marks


def _named_by(table: NamedTable, headings: Sequence[str]) -> list[str]:
    keys = _keys(table)
    cells = next((table.column(keys.index(each)) for each in headings if each in keys), [""] * len(table.rows))
    return ["" if is_missing(cell) else cell for cell in cells]


def _speaks(*labels: str) -> bool:
    return speaks_of_seizures([Mark(0.0, 1.0, label) for label in labels])


def _is_harmless(label: str) -> bool:
    """Tell whether a label says outright that it marks no seizure."""
    return is_bad(label) or bool(_NO_SEIZURE.search(label))


def _keys(table: NamedTable) -> list[str]:
    return [" ".join(name_words(label)).replace("eventtype", "event type") for label in table.header]


def _refuse_unknown_ends(table: NamedTable, name: str, timed: list[int], onsets: Array, usual: str | None) -> None:
    """Refuse a column that looks like the ends, by its name or by coming after every onset."""
    for place, label in enumerate(table.header):
        words = set(name_words(label))
        later = table.rows and (numbers(table.column(place), usual)[0] > onsets).all()
        if place not in timed and (_ROLES["end"] & words - {"to"} or (later and not words & _NO_TIMES)):
            raise InputError(
                f"{name} has a column {label!r}. If it holds the seizures' ends, head it 'end'; if not, add an "
                "empty column 'end'."
            )


def _find(table: NamedTable, role: str, name: str) -> int | None:
    places = [place for place, label in enumerate(table.header) if _role(label) == role]
    exact = [place for place in places if table.header[place].lower() == role]
    in_time = [place for place in places if not _SAMPLES & set(name_words(table.header[place]))]
    if len(best := exact or in_time or places) > 1:
        raise InputError(
            f"{name} has several columns for the {role}: {listing(table.header[i] for i in best)}. Keep one."
        )
    return best[0] if best else None


def _unit(label: str, sfreq: float) -> float | None:
    words = name_words(label)
    return 1 / sfreq if _SAMPLES & set(words) else unit_of(words)


def _bare(cell: str) -> str:
    return re.sub(r"(?<=\d) *(?:s|secs?|seconds?)$", "", cell, flags=re.IGNORECASE)


def _times(table: NamedTable, place: int | None, name: str, sfreq: float, usual: str | None) -> Array:
    if place is None:
        return np.full(len(table.rows), np.nan)
    cells = [_bare(cell) for cell in table.column(place)]
    if _role(table.header[place]) == "duration" and (lengths := list(map(parse_length, cells))) and all(lengths):
        return np.array(lengths)
    values, faults = numbers(cells, usual)
    for row, cell in enumerate(cells):
        where = f"Line {table.numbers[row]} of {name}, column {table.header[place]!r}"
        if row in faults and re.search(r"\d{4}.* \d+:", cell):
            raise InputError(f"{where}: write a date and a time as 2020-01-31 22:10:05, or leave out the date.")
        if row in faults and ":" in cell:
            raise InputError(f"{where}: a time with colons may be the time of day or the time elapsed. {_AS_SECONDS}.")
        if row in faults or abs(values[row]) > 1e18:
            raise InputError(f"{where}: {faults.get(row, f'{cell!r} is no time. {_AS_SECONDS}')}.")
    return values * (_unit(table.header[place], sfreq) or 1.0)


def _labels(table: NamedTable, name: str, timed: list[int], plain: bool) -> list[str] | None:
    """Return the column that says what each row is, if there is one."""
    keys = _keys(table)
    known = [place for key in _LABELS for place, other in enumerate(keys) if other == key]
    ignored = FILES | PEOPLE | (_REMARKS | _PLACES if plain else set())
    rest = [place for place, key in enumerate(keys) if key not in ignored and place not in (*known, *timed)]
    if speaking := [table.column(place) for place in (*known, *rest) if _speaks(*table.column(place))]:
        # One row may name its seizure in one column, and the next in another.
        rows = zip(*speaking, strict=True)
        return [first if _is_harmless(first) else next(filter(_speaks, (first, *more)), first) for first, *more in rows]
    for place in rest:
        cells = [cell.lower() for cell in table.column(place)]
        if keys[place] in ("seizure", "is seizure", "sz", "ictal") and set(cells) <= _FLAGS.keys():
            if cells == ["0", "1"]:
                raise AmbiguousSeizures(
                    f"The column {table.header[place]!r} of {name} may number two seizures from 0, or say that only "
                    "the second row is one. Remove the column, or write yes and no in it."
                )
            return [_FLAGS[cell] for cell in cells]
    worded = [place for place in rest if any(not is_value(c) and not is_missing(c) for c in table.column(place))]
    return table.column(found[0]) if (found := known + worded) else None
