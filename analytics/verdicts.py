"""How far a finding can be trusted. Each analysis decides that once, and every output shows its verdict."""

from dataclasses import dataclass
from typing import Literal

LEVEL = 0.05
#: From this adjusted Rand index on, two groupings are called alike.
ALIKE = 0.5


@dataclass(frozen=True)
class Verdict:
    """A few words on a finding, and whether it is `firm`, `weak`, or there is `none`."""

    trust: Literal["firm", "weak", "none"]
    words: str

    def __str__(self) -> str:
        return self.words


NOT_TESTED = Verdict("none", "Not tested")
