"""What a patient and a cohort have in common: they make their sections, each once."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeVar

from ...writers.section import Section

Kind = TypeVar("Kind", bound=Section)


class Host:
    """A section may ask for any other, which is then made first."""

    kinds: Sequence[Any]

    def section(self, kind: type[Kind]) -> Kind:
        """Return the section of this kind."""
        if kind not in self._made:
            self._made[kind] = kind(self)  # type: ignore[call-arg]
        return self._made[kind]

    @property
    def sections(self) -> list[Section]:
        """All sections, in the order in which they are shown."""
        return [self.section(kind) for kind in self.kinds]

    @cached_property
    def _made(self) -> dict[type, Any]:
        return {}
