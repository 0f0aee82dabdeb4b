"""Each channel's region, from a table of the user's, the electrodes' table, or its name."""

from pathlib import Path

from ...analytics.effects.regions import from_names, of_channel, side_named, sides_from_positions
from ...framework.errors import InputError, Message, listing
from ...framework.readers.formats.dispatch import existing
from ...framework.readers.source import warn
from ...framework.readers.tables.cells import is_missing
from ...framework.readers.tables.electrodes import columns_of, contacts_table, names_in
from ...framework.readers.tables.rows import FILES, PEOPLE, Owner, column_of, keep, rows_of
from ...framework.recordings.electrodes.contacts import Site
from ...framework.recordings.electrodes.spelling import key, spell
from ..settings.checking import is_table

_BY_NAME = ("hemisphere", "lobe", "electrode")
_ADVICE = "Head its columns channel and region."


def regions_of(
    asked: str | Path, sites: dict[str, Site], tables: list[Path], owner: Owner
) -> tuple[dict[str, str], list[Message]]:
    """Return the region of each channel that has one, and notes on how. `tables` describe the electrodes."""
    notes: list[Message] = []
    if is_table(asked):
        parts = [_of_channels(listed := _listed(existing(asked), "", owner), sites)]
        known = {key(name) for site in sites.values() for each in site.contacts for name in (each.name, each.electrode)}
        spelled = zip(listed, spell(list(listed)), strict=True)
        if unused := [name for name, each in spelled if name not in sites and not known & {*map(key, each.contacts)}]:
            text = f"{Path(asked).name} also lists {listing(unused, 12)}, which the recording lacks."
            notes.append(Message(text, "regions_unused"))
        if not any(parts[0].values()):
            warn(f"{Path(asked).name} gives no region for the channels, which are {listing(sites, 4)}.", "no_regions")
    else:
        parts = [_of_kind(kind.strip(), sites, tables, owner, notes) for kind in str(asked).split("+")]
    regions = {name: " ".join(part[name] for part in parts) for name in sites if all(part[name] for part in parts)}
    if regions and (without := [name for name in sites if name not in regions]):
        notes.append(Message(f"In no region: {listing(without, 12)}.", "in_no_region"))
    return {name: region.replace("|", "/") for name, region in regions.items()}, notes


def _of_kind(
    kind: str, sites: dict[str, Site], tables: list[Path], owner: Owner, notes: list[Message]
) -> dict[str, str]:
    contacts, column = [contact for site in sites.values() for contact in site.contacts], kind.lower()
    for table in tables if column != "electrode" else ():
        if listed := _listed(table, column, owner):
            notes.append(Message(f"The regions come from the column {kind} of {table.name}.", "regions_from_table"))
            return _of_channels({name: side_named(e) or e for name, e in listed.items()}, sites)
    if column not in _BY_NAME:
        known = listing(dict.fromkeys(label for table in tables for label in contacts_table(table).header), 20)
        raise InputError(
            f"--regions takes hemisphere, lobe, electrode, a table, or a column of the electrodes' table"
            f"{f' ({known})' if known else ', of which there is none'}. It cannot take {kind!r}."
        )
    found = from_names(column, contacts)
    if column == "hemisphere" and 2 * len(found) < len(contacts) and (placed := sides_from_positions(contacts)):
        notes.append(Message("The hemispheres come from the positions, with x growing to the right."))
        found = placed | found
    elif found and column == "hemisphere":
        notes.append(Message("The hemispheres come from the names: odd scalp leads and electrodes in L… are left."))
    if not found:
        warn(
            f"Neither the names nor a table tell any channel's {column}. Give --regions a table of channel and region."
        )
    return _of_channels(found, sites)


def _listed(path: Path, heading: str, owner: Owner) -> dict[str, str]:
    """Read a column by its heading. Without one, it is the column region, or the only one that is left."""
    table = contacts_table(path, _ADVICE)
    if (rows := rows_of(table, owner, path)) is not None:
        keep(table, rows)
    names = names_in(table, places := columns_of(table), path.name)
    labels, naming = [label.lower() for label in table.header], {column_of(table, FILES), column_of(table, PEOPLE)}
    rest = [label for place, label in enumerate(labels) if place not in {*naming, places.get("name")} and label]
    if not heading and "region" not in labels and len(rest) != 1:
        raise InputError(f"{path.name} does not say which column holds the regions. {_ADVICE}")
    if (heading := heading or ("region" if "region" in labels else rest[0])) not in labels:
        return {}
    found: dict[str, str] = {}
    spelled: dict[str, str] = {}
    for name, cell in zip(names, table.column(labels.index(heading)), strict=True):
        if (
            not is_missing(cell)
            and found.setdefault(name, spelled.setdefault(cell.lower(), cell)).lower() != cell.lower()
        ):
            raise InputError(f"{path.name} gives {name} two regions: {found[name]} and {cell}. Keep one.")
    return found


def _of_channels(listed: dict[str, str], sites: dict[str, Site]) -> dict[str, str]:
    """Find each channel by its name, its contacts or its electrode, however those are spelled."""
    spelled = zip(spell(list(listed)), listed.values(), strict=True)
    by_key = {tuple(map(key, each.contacts)): region for each, region in spelled}
    found = {}
    for name, site in sites.items():
        own = [by_key.get((key(each.name),)) or by_key.get((key(each.electrode),), "") for each in site.contacts]
        found[name] = listed.get(name) or by_key.get(tuple(key(each.name) for each in site.contacts)) or of_channel(own)
    return found
