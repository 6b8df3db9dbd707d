"""Turn the `progress` argument into a function that engines call between slices of work."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

Report = Callable[[int, int], object]
Progress = bool | Report | None


def silent(done: int, total: int) -> None:
    """The report of a solve that nobody watches."""


def remark(report: Report, text: str) -> None:
    """Show a few words beside the bar, if there is one."""
    if show := getattr(report, "remark", None):
        show(text)


@contextmanager
def reporting(progress: Progress, title: str = "matching", **style: Any) -> Iterator[Report]:
    """Yield `report(done, total)`. On success the last report has `done == total`."""
    if callable(progress):
        with _completed(progress) as report:
            yield report
    elif progress not in (True, False, None):
        raise TypeError(f"progress must be True, False or a callable, not {progress!r}")
    elif progress:
        from tqdm.auto import tqdm

        with tqdm(desc=title, unit="", **style) as bar:

            def draw(done: int, total: int) -> None:
                bar.total = total
                bar.update(done - bar.n)

            with _completed(draw) as report:
                vars(report)["remark"] = bar.set_postfix_str
                yield report
    else:
        yield silent


@contextmanager
def _completed(show: Report) -> Iterator[Report]:
    """An engine may undo some of its work, but what the user sees never goes back."""
    shown, size = 0, 1

    def report(done: int, total: int) -> None:
        nonlocal shown, size
        total = max(int(total), 1)
        shown, size = min(max(int(done), shown * total // size), total), total
        show(shown, size)

    yield report
    show(size, size)
