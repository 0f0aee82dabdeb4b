"""A Methods text for a paper, with its sources numbered in the order in which they are first cited."""

import re
from collections.abc import Iterable

_OPEN, _CLOSE = "\x02", "\x03"


def cite(reference: str) -> str:
    """Return what becomes " [2, eq. 7]" in the finished text, or nothing if there is no reference."""
    return f"{_OPEN}{reference}{_CLOSE}" if reference else ""


def methods_text(paragraphs: Iterable[list[str]]) -> tuple[list[str], list[str]]:
    """Join each list of sentences. Return the paragraphs, and the sources that they cite by number."""
    sources: list[str] = []

    def numbered(citation: re.Match[str]) -> str:
        source, *place = re.split(r", (?=(?:eqs?\.|table) \d[^,]*$)", citation[1])
        if source not in sources:
            sources.append(source)
        return f" [{', '.join([str(sources.index(source) + 1), *place])}]"

    texts = [" ".join(sentences) for sentences in paragraphs if sentences]
    return [re.sub(f"{_OPEN}(.*?){_CLOSE}", numbered, text, flags=re.DOTALL) for text in texts], sources
