"""Answer a spec while the caller watches."""

from typing import Any

from fastmwbm._core.progress import Progress, reporting
from fastmwbm._core.spec import Spec
from fastmwbm._solve.door import answer


def answered(spec: Spec, progress: Progress) -> Any:
    if progress is False:
        return answer(spec)
    with reporting(progress) as report:
        return answer(spec._replace(hints=spec.hints._replace(report=report)))
