"""Turn NumPy-style docstrings into Markdown, word for word, and spell out private types.

Griffe's parser guesses wrongly: the first choice as a default, and one type for a group of names.
"""

import re
from types import UnionType
from typing import Literal, Union, get_origin

import griffe

from fastmwbm._core import options, progress, result

SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
EXAMPLE = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)
LISTS = {"Parameters", "Attributes", "Returns", "Yields", "Raises"}
# The aliases that the reference has no entry for, and what each stands for.
ALIASES = {
    name: re.sub(r"typing\.|collections\.abc\.", "", str(value))
    for module in (options, progress, result)
    for name, value in vars(module).items()
    if get_origin(value) in (Literal, Union, UnionType)
} | {"Pair": "tuple[Any, Any, int | float]", "_Pairs": "tuple[ndarray, ndarray]"}


def entry(found: re.Match[str]) -> str:
    names, _, kind = found[1].partition(" : ")
    return f"\n`{names}` {kind and f'({kind})'}\n:   {found[2].lstrip()}"


def as_markdown(text: str) -> str:
    summary, *sections = SECTION.split(text)
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title in LISTS:
            body = re.sub(r"^(\S.*)\n( +\S)", entry, body, flags=re.MULTILINE)
        summary += f"\n**{title}**\n\n{body}"
    return EXAMPLE.sub(r"\n```pycon\n\g<0>\n```", summary)


def spelled_out(annotation: object) -> object:
    """One that names no alias stays an expression, and so keeps its links."""
    text = re.sub(r"\b_(?=Any|Literal|np\.)", "", str(annotation))
    text = re.sub(r"\w+", lambda name: ALIASES.get(name[0], name[0]), text)
    return annotation if text == str(annotation) else text


class AsMarkdown(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring:
            obj.docstring.value = as_markdown(obj.docstring.value)
        if isinstance(obj, griffe.Attribute):
            obj.annotation = spelled_out(obj.annotation)
        if isinstance(obj, griffe.Function):
            obj.returns = spelled_out(obj.returns)
            for parameter in obj.parameters:
                parameter.annotation = spelled_out(parameter.annotation)
