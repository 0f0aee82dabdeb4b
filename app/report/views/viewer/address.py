"""Links into the viewer."""

from collections.abc import Sequence
from urllib.parse import urlencode

from ...blocks import Link


def view_link(text: str, seizure: int | None = None, contacts: Sequence[str] = ()) -> Link:
    """Lead to the start of a seizure, with these contacts marked."""
    asked = [*([] if seizure is None else [("seizure", str(seizure))]), *(("contact", name) for name in contacts)]
    return Link(text, f"#explore&{urlencode(asked)}")
