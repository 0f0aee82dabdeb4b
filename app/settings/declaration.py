"""How a setting is declared. Nothing heavy is imported here, so that help is instant."""

import copy
import dataclasses
import typing
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar


class Record:
    """Settings that belong together, as a frozen dataclass. The `title` heads them in the help and the manual."""

    title: ClassVar[str]


@dataclass(frozen=True)
class Setting:
    """One field of a record, with all that was declared about it."""

    name: str
    hint: Any
    default: Any
    metavar: str
    help: str
    flags: tuple[str, ...]
    parse: Callable[[Any], Any] | None
    earlier: dict[int, Any]

    @property
    def kinds(self) -> tuple[Any, ...]:
        """The types that it may have, None aside. Of a list, those of its items."""
        options = [each for each in _options(self.hint) if each is not type(None)]
        return tuple(_options(typing.get_args(options[0])[0]) if self.is_list else options)

    @property
    def is_list(self) -> bool:
        """Whether it takes several values, so that its flag may be repeated."""
        return any(typing.get_origin(each) is list for each in _options(self.hint))


def setting(
    default: Any,
    metavar: str,
    help: str,
    *,
    flags: tuple[str, ...] | None = None,
    parse: Callable[[Any], Any] | None = None,
    earlier: dict[int, Any] | None = None,
) -> Any:
    """Declare a field of a record.

    Parameters
    ----------
    flags : by default one, spelled like the field; an empty tuple keeps it off the command line
    parse : reads the flag's text, or its list of texts, where the field's type does not say how
    earlier : the former defaults, each under the last format of `settings.toml` that had it
    """
    declared = {"default": default, "metavar": metavar, "help": help, "flags": flags, "parse": parse}
    return field(default_factory=lambda: copy.copy(default), metadata=declared | {"earlier": earlier or {}})


def settings_of(record: Any) -> list[Setting]:
    """List the settings of a record's class."""
    hints, found = typing.get_type_hints(record), []
    for each in dataclasses.fields(record):
        declared = dict(each.metadata)
        if declared["flags"] is None:
            declared["flags"] = ("--" + each.name.replace("_", "-"),)
        found.append(Setting(each.name, hints[each.name], **declared))
    return found


def _options(hint: Any) -> tuple[Any, ...]:
    is_union = typing.get_origin(hint) in (typing.Union, type(int | str))
    return typing.get_args(hint) if is_union else (hint,)
