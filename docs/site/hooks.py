"""Makes a site of the manual: the README is its home page and its navigation, and the docstrings its reference."""

import inspect
import json
import re
import shutil
from pathlib import Path
from typing import Any

from mkdocs.plugins import event_priority
from mkdocs.structure.files import File

import interdep

ROOT = Path(__file__).parents[2]
LINK = re.compile(r"(?<!!)\[([^\]]+)\]\((?!https?:|#)([^)#]+)(#[^)]*)?\)")


@event_priority(100)
def on_config(config: Any) -> None:
    # The docstrings are read without importing, so the packages must lie as they do once installed.
    package = ROOT / "build" / "reference" / "interdep"
    shutil.rmtree(package, ignore_errors=True)
    for name in ("interdep", "framework", "plugins", "analytics", "app"):
        target = package if name == "interdep" else package / name
        shutil.copytree(ROOT / name, target, ignore=shutil.ignore_patterns("__pycache__"))
    config.nav = navigation()


def navigation() -> list[Any]:
    """List the pages as the README's table does. Those in a folder make one section."""
    entries: dict[str, Any] = {"Home": "index.md"}
    for title, page in re.findall(r"\[([^\]]+)\]\(docs/([^)#]+\.md)\)", readme().partition("## Manual")[2]):
        folder = page.rpartition("/")[0]
        if folder:
            entries.setdefault(folder.capitalize(), []).append({title[0].upper() + title[1:]: page})
        else:
            entries[title] = page
        if page == "api.md":
            entries["Reference"] = "reference.md"
    return [{title: entry} for title, entry in entries.items()]


def on_files(files: Any, config: Any) -> None:
    files.append(File.generated(config, "index.md", content=readme().replace("](docs/", "](")))
    files.append(File.generated(config, "reference.md", content=reference()))


def readme() -> str:
    return (ROOT / "README.md").read_text("utf-8")


def reference() -> str:
    """Ask for the docstring of each public name, and of each class that a public function returns."""
    lines = ["# Reference", "Made from the docstrings. [Python API](api.md) lists the same names by purpose."]
    public = []
    for module in (interdep, interdep.plot, interdep.simulate):
        named = {name: item for name in module.__all__ if hasattr(item := getattr(module, name), "__qualname__")}
        lines += [f"## {module.__name__}", *(f"::: {module.__name__}.{name}" for name in named)]
        public += named.values()
    returned = {
        each.__name__: each.__module__
        for function in filter(inspect.isfunction, public)
        if inspect.isclass(each := function.__annotations__.get("return"))
        and each.__module__.startswith("interdep.")
        and each not in public
    }
    lines += ["## Returned objects"]
    lines += [f"::: {returned[name]}.{name}\n    options: {{show_root_full_path: false}}" for name in sorted(returned)]
    return "\n\n".join(lines)


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Keep only the words of a link to a file of the repository that is not in the site."""
    folder = ROOT if page.file.src_uri == "index.md" else (ROOT / "docs" / page.file.src_uri).parent

    def unlinked(link: re.Match[str]) -> str:
        target = (folder / link[2]).resolve()
        return link[1] if target.exists() and not target.is_relative_to(ROOT / "docs") else link[0]

    return LINK.sub(unlinked, re.sub(r"^(```\w+) notest$", r"\1", markdown, flags=re.MULTILINE))


def on_post_build(config: Any) -> None:
    """Let the search work without a server. A page opened as a file may start a worker only from text it holds."""
    site = Path(config.site_dir)
    (worker,) = site.glob("assets/javascripts/workers/search.*.min.js")
    source = f"URL.createObjectURL(new Blob([{json.dumps(worker.read_text('utf-8'))}]))"
    script = f"window.Worker = class extends Worker {{ constructor() {{ super({source}); }} }};\n"
    (site / "iframe-worker.js").write_text(script, "utf-8")
