"""Problems too large for brute force, against an integer program for each step."""

import pytest

from fastmwbm import InfeasibleError, assign, verify

from .oracle import as_counter, best_by_programs, draw_large, merit


def check(seed):
    problem = draw_large(seed)
    best = best_by_programs(problem)
    if best is None:
        with pytest.raises(InfeasibleError):
            assign(problem.matrix, **problem.options)
        return None
    found = assign(problem.matrix, **problem.options)
    verify(problem.matrix, found)
    assert merit(problem, as_counter(found)) >= merit(problem, best)
    if problem.options["seed"] is not None and found._rules and not problem.options["keep"]:
        # The lot decides alone, so choosing candidates or listing all the edges changes nothing.
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("fastmwbm._solve.aims.candidates.FEWEST_ENTRIES", 10**9)
            assert as_counter(assign(problem.matrix, **problem.options)) == as_counter(found)
    return found


@pytest.mark.parametrize("seed", range(24))
def test_each_step_is_as_good_as_a_program_makes_it(seed):
    check(seed)
