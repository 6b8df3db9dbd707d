"""Say why rules cannot be met: who needs how many pairs, and what is full.

An engine's cut names some minima that cannot all hold. Serving just those as well as possible, with
no other minimum, gives covers that name the maxima in the way.
"""

import numpy as np

from fastmwbm._core.bounds import room
from fastmwbm._core.errors import InfeasibleError, Message
from fastmwbm._core.graph import edges_of, has_edges
from fastmwbm._core.labels import Labels
from fastmwbm._core.model import Model, Solver
from fastmwbm._core.rules import Aim, Quotas
from fastmwbm._core.unmet import Shortfall, crossed, overfilled, unmet
from fastmwbm._engines.cheapest_paths import SETTLED, linked, new_paths, search

from .face import Face, Gains, UnmetError, first_face
from .network import Arcs, Tree, arcs_of, crossing, distinct, loads_and_bounds, moves_of, network_of


def check_fixed(model: Model) -> None:
    """Each fixed pair must be an edge that may be used, and together they must fit."""
    assert model.rules is not None
    graph, (rows, cols) = model.weights, model.rules.fixed
    if not len(rows):
        return
    is_edge = has_edges(graph, rows, cols)
    if not is_edge.all():
        k = int(is_edge.argmin())
        within = "" if model.question.cost_limit is None else " within the cost limit"

        def wording(labels: Labels) -> str:
            pair = labels.pair(rows[k], cols[k])
            return f"{labels.option('fixed')} names {pair!r}, which is not an allowed pair{within}"

        raise ValueError(Message(wording))
    is_closed = np.broadcast_to(model.bounds.of_pairs(rows, cols) == 0, len(rows))
    quotas = Quotas(model.bounds, model.rules.families)
    if is_closed.any():
        raise overfilled(quotas, -1, model.rules.fixed[:, is_closed][:, :1])
    for held in quotas.holding(rows, cols):
        numbers, counts = np.unique(held[held >= 0], return_counts=True)
        for quota in numbers[counts > quotas.limits(numbers)[1]][:1].tolist():
            raise overfilled(quotas, quota, model.rules.fixed[:, held == quota])


def explained(model: Model, inner: Solver, needy: np.ndarray, is_for_full: bool) -> InfeasibleError:
    """`is_for_full` says that the minima could be met, had cardinality="full" not raised them."""
    assert model.rules is not None
    quotas = Quotas(model.bounds, model.rules.families)
    arcs = arcs_of(edges_of(model.weights), model.bounds, model.rules)
    if not (families := crossing(quotas)):
        return unmet(quotas, _shortfall(model, inner, quotas, arcs, needy), is_for_full)
    # Perhaps one family is too strict even alone.
    for family in model.rules.families:
        alone = Quotas(model.bounds, (family,))
        face = first_face(*network_of(alone, arcs), model, inner)
        try:
            face.best(Gains(np.zeros(len(face.free), np.int64)))
        except UnmetError as error:
            return unmet(alone, _shortfall(model, inner, alone, arcs, error.needy), is_for_full)
    return crossed(families, is_for_full)


def _shortfall(
    model: Model, inner: Solver, quotas: Quotas, arcs: Arcs, needy: np.ndarray
) -> Shortfall:
    """Of just those that compete with one who stays short, if they show the fault alone."""
    arcs, trees = network_of(quotas, arcs)
    rows, cols = (tree._replace(least=np.zeros_like(tree.least)) for tree in trees)
    face = first_face(arcs, (rows, cols), model, inner)
    shortfall, amounts = _served(face, quotas, needy)
    fewer = _served(face, quotas, _rivals(arcs, (rows, cols), amounts, quotas, needy))[0]
    return fewer if fewer.needed > fewer.possible else shortfall


def _served(face: Face, quotas: Quotas, needy: np.ndarray) -> tuple[Shortfall, np.ndarray]:
    """Give the needy as many pairs as the maxima allow. Returns the amounts too."""
    arcs = face.arcs
    held = list(quotas.holding(arcs.rows, arcs.cols))
    gains = np.count_nonzero([np.isin(some, needy) for some in held], axis=0).astype(np.int64)
    face = face.without(gains[face.free] == 0)
    face = face.best(Gains(gains[face.free]), Aim("size"))
    full = face.steps[0].quotas
    is_serving = (gains > 0) & ((arcs.room > 0) | arcs.fixed)
    ends = distinct(arcs.rows[is_serving]), distinct(arcs.cols[is_serving])
    is_in_way = arcs.fixed & (gains == 0) & np.any([np.isin(some, full) for some in held], axis=0)
    fixed = np.stack([arcs.rows[is_in_way], arcs.cols[is_in_way]])
    needed, possible = room(quotas.limits(needy)[0]), gains @ (face.amounts + arcs.fixed)
    return Shortfall(needy, int(needed), int(possible), ends, full, fixed), face.amounts


def _rivals(
    arcs: Arcs, trees: tuple[Tree, Tree], amounts: np.ndarray, quotas: Quotas, needy: np.ndarray
) -> np.ndarray:
    """One of the needy that is short, and those from whom it could take a pair."""
    numbers = np.append(trees[0].quotas, trees[1].quotas)
    is_needy = np.isin(numbers, needy)
    loads = loads_and_bounds(trees, amounts + arcs.fixed)[0]
    short = int((is_needy & (loads < quotas.limits(numbers)[0])).argmax())
    ends, is_open = moves_of(arcs, trees, amounts)
    is_open &= (ends < len(numbers)).reshape(-1, 2).all(axis=1).repeat(2)  # not through the root
    moves = linked(ends, is_open, np.zeros((0, 0)), np.zeros(0), 0)
    paths = new_paths(moves, short >= len(trees[0].above))
    search(moves, paths, short, np.zeros(len(paths.slot), bool), 1)
    return numbers[is_needy & (paths.slot[:-1] == SETTLED)]
