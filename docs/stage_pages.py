"""Make a site of pages that are written to be read in the repository.

They are copied to build/pages with their links changed, and Zensical builds the site from there.
"""

import os
import re
import shutil
from pathlib import Path

import fastmwbm
import fastmwbm.compat

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent
PAGES = ROOT / "build" / "pages"
TOP_PAGES = {ROOT / "README.md": "index.md", ROOT / "CHANGELOG.md": "changelog.md"}
LANGUAGES = {".py": "python", ".csv": "text"}
CONSTRUCTED = {"Distances", "Groups"}  # The other classes are results, which no user makes.
# Code is matched too, so that what looks like a link inside it is left alone.
LINK = re.compile(r"```.*?```|`[^`]*`|\]\((?!\w+:)(?P<target>[^)#\s]+)", re.DOTALL)


def place(path: Path) -> str:
    """Where a file or folder of the repository is in the site."""
    if path in TOP_PAGES:
        return TOP_PAGES[path]
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    return f"source/{path.relative_to(ROOT).as_posix()}.md"


def listing(path: Path) -> str:
    """A page that shows a file from outside docs/, or what a folder holds."""
    if path.is_dir():
        body = "\n".join(f"- [{item.name}]({path.name}/{item.name}.md)" for item in shown(path))
    else:
        body = f"````{LANGUAGES.get(path.suffix, 'text')}\n{path.read_text('utf-8')}\n````"
    return f"# {path.relative_to(ROOT).as_posix()}\n\n{body}\n"


def shown(folder: Path, pattern: str = "*") -> list[Path]:
    return sorted(path for path in folder.glob(pattern) if path.suffix in LANGUAGES)


def relinked(source: Path) -> str:
    def relink(found: re.Match[str]) -> str:
        if not found["target"]:
            return found[0]
        target = place((source.parent / found["target"]).resolve())
        return "](" + Path(os.path.relpath(target, Path(place(source)).parent)).as_posix()

    return LINK.sub(relink, source.read_text("utf-8"))


def with_every_name(markdown: str) -> str:
    """The reference, with each public name linked to its signature and docstring."""
    for module in fastmwbm, fastmwbm.compat:
        markdown += f"\n\n## In `{module.__name__}`\n"
        for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
            markdown = markdown.replace(f"`{name}`", f"[`{name}`][{module.__name__}.{name}]")
            markdown += f"\n::: {module.__name__}.{name}\n"
            if name in CONSTRUCTED:
                markdown += "    options: {merge_init_into_class: true}\n"
    return markdown


def main() -> None:
    pages = {place(path): relinked(path) for path in [*TOP_PAGES, *DOCS.rglob("*.md")]}
    pages["reference.md"] = with_every_name(pages["reference.md"])
    examples = shown(ROOT / "examples", "**/*")
    for path in {ROOT / "LICENSE", *examples, *(path.parent for path in examples)}:
        pages[place(path)] = listing(path)
    shutil.rmtree(PAGES, ignore_errors=True)
    shutil.copytree(DOCS / "images", PAGES / "images")
    for name, text in pages.items():
        (PAGES / name).parent.mkdir(parents=True, exist_ok=True)
        (PAGES / name).write_text(text, "utf-8")


if __name__ == "__main__":
    main()
