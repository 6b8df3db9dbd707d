"""One question has one meaning, whichever call, container or command it goes through."""

import contextlib
import json
import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import coo_array

import fastmwbm
from fastmwbm import Distances, Groups, assign, match_edges, match_frame
from fastmwbm._cli import main

from ..solve.pricing.conftest import tiny_blocks  # noqa: F401
from ..solve.rules.oracle import Problem, as_counter, constraints, merit, pick

SIDES = "row", "col"


@dataclass
class Question:
    entries: np.ndarray
    allowed: np.ndarray
    points: tuple | None  # two clouds, if the entries are their distances
    options: dict  # those of `assign`, by position; what is not here is left to its default

    def matrix(self):
        forbidden = -math.inf if self.options["maximize"] else math.inf
        return (
            self.entries if self.allowed.all() else np.where(self.allowed, self.entries, forbidden)
        )


def draw(seed, fewest, most):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(fewest, most + 1, 2).tolist())
    entries, points = rng.integers(-2, 9, shape) / pick(rng, 1, 2), None
    entries = pick(rng, entries, entries.astype(np.int64))
    allowed = rng.random(shape) < pick(rng, 2 / max(shape), 0.7, 1)
    if rng.random() < 0.4:
        points = tuple(rng.integers(0, 6, (size, 2)).astype(float) for size in shape)
        entries, allowed = abs(points[0][:, None] - points[1]).sum(axis=2), np.ones(shape, bool)
    options = {
        "cardinality": pick(rng, "any", "max", "max", "full"),
        "objective": pick(rng, "bottleneck", "greedy", "generous"),
        "pair_max": pick(rng, 2, math.inf, rng.integers(0, 3, shape)),
        "cost_limit": pick(rng, 3, 4.5, tuple(rng.integers(0, 4, size) for size in shape)),
        "fixed": some_pairs(rng, allowed, 2),
        "keep": some_pairs(rng, np.ones(shape, bool), min(shape)),
        "seed": seed,
    }
    for side, size in zip(SIDES, shape, strict=True):
        options[f"{side}_min"] = pick(rng, 1, (rng.random(size) < 0.3).astype(np.int64))
        options[f"{side}_max"] = pick(rng, 1, 2, rng.integers(1, 4, size))
        options[f"{side}_groups"] = some_groups(rng, size)
    share = pick(rng, 0.1, 0.3, 0.5)
    options = {name: value for name, value in options.items() if rng.random() < share}
    maximize = "cost_limit" not in options and bool(rng.integers(2))
    return Question(entries, allowed, points, options | {"maximize": maximize})


def some_pairs(rng, among, count):
    return [tuple(pair) for pair in rng.permutation(np.argwhere(among))[:count].tolist()]


def some_groups(rng, size):
    of, per_partner = [pick(rng, None, "a", "b", "c") for _ in range(size)], pick(rng, False, True)
    names = sorted(set(of) - {None})
    least = {name: int(not per_partner and rng.random() < 0.3) for name in names}
    most = {name: int(rng.integers(1, 3 if per_partner else 3 + size // 2)) for name in names}
    return Groups(of, min=least, max=most, per_partner=per_partner)


class Door:
    """Each method asks the question, and gives the pairs by position, or None if it cannot ask."""

    def __init__(self, question, rng, capsys):
        self.question, self.options, self.rng = question, question.options, rng
        self.shape, self.capsys = question.entries.shape, capsys
        self.labels = [list(range(size)) for size in self.shape]  # of the vertices, by position

    def array(self):
        return as_counter(assign(self.question.matrix(), **self.options))

    def matching(self):
        options = dict(self.options)
        call = (
            fastmwbm.max_weight_matching if options.pop("maximize") else fastmwbm.min_cost_matching
        )
        if set(options) <= {"cardinality", "cost_limit"}:
            return as_counter(call(self.question.matrix(), **options))
        return None

    def sparse(self):
        entries, allowed = self.question.entries, self.question.allowed
        matrix = coo_array((entries[allowed], np.nonzero(allowed)), self.shape)
        return as_counter(assign(matrix, **self.options))

    def distances(self):
        if self.question.points is None:
            return None
        return as_counter(assign(Distances(*self.question.points, "cityblock"), **self.options))

    def memory_map(self):
        np.save("matrix.npy", self.question.matrix())
        return as_counter(assign(np.load("matrix.npy", mmap_mode="r"), **self.options))

    def transpose(self):
        options = {turned(name): value for name, value in self.options.items()}
        for name, value in options.items():
            if name in ("fixed", "keep"):
                options[name] = [pair[::-1] for pair in value]
            elif name == "pair_max" and np.ndim(value):
                options[name] = value.T
            elif name == "cost_limit" and isinstance(value, tuple):
                options[name] = value[::-1]
        found = as_counter(assign(self.question.matrix().T, **options))
        return Counter({pair[::-1]: amount for pair, amount in found.items()})

    def frame(self):
        options = self._by_shuffled_labels()
        frame = pd.DataFrame(self.question.matrix(), *self.labels).sort_index().sort_index(axis=1)
        order = [self.rng.permutation(size) for size in self.shape]
        found = match_frame(frame.iloc[order[0], order[1]], **options)
        return self._by_position(found.pairs, found.amounts)

    def edges(self):
        options = self._by_shuffled_labels()
        rows, cols = self.rng.permutation(np.argwhere(self.question.allowed)).T
        ends = np.take(self.labels[0], rows), np.take(self.labels[1], cols)
        for side, labels in zip(SIDES, self.labels, strict=True):
            options[f"{side}_labels"] = self.rng.permutation(labels).tolist()
        found = match_edges(*ends, self.question.entries[rows, cols], **options)
        return self._by_position(found.pairs, found.amounts)

    def command_on_text(self):
        if not self.question.allowed.any():  # A sheet with no numbers is refused.
            return None
        self.labels = [
            [f"{side}{n}" for n in own] for side, own in zip("pq", self.labels, strict=True)
        ]
        pd.DataFrame(self.question.matrix(), *self.labels).to_csv("matrix.csv")
        return self._command("matrix.csv", "--layout", "matrix", "--ignore", "none")

    def command_on_npy(self):
        np.save("matrix.npy", self.question.matrix())
        return self._command("matrix.npy")

    def _by_shuffled_labels(self):
        self.labels = [self.rng.permutation(size).tolist() for size in self.shape]

        def by_label(values, side):
            return dict(zip(self.labels[side], values, strict=True))

        options = dict(self.options)
        for name, value in options.items():
            side = int(name.startswith("col"))
            if name in ("fixed", "keep"):
                options[name] = self._labelled(value)
            elif isinstance(value, Groups):
                options[name] = replace(value, of=by_label(value.of, side))
            elif isinstance(value, tuple):
                options[name] = by_label(value[0], 0), by_label(value[1], 1)
            elif np.ndim(value) == 2:
                options[name] = pd.DataFrame(value, *self.labels)
            elif np.ndim(value) == 1:
                options[name] = pd.Series(by_label(value, side))
        return options

    def _labelled(self, pairs):
        return [(self.labels[0][row], self.labels[1][col]) for row, col in pairs]

    def _by_position(self, pairs, amounts):
        places = [(self.labels[0].index(row), self.labels[1].index(col)) for row, col, *_ in pairs]
        return Counter(dict(zip(places, amounts, strict=True)))

    def _command(self, file, *flags):
        options = dict(self.options)
        if np.ndim(options.get("pair_max")) or isinstance(options.get("cost_limit"), tuple):
            return None
        flags = [*flags, "--json", "--maximize" if options.pop("maximize") else "--minimize"]
        tables = [pd.DataFrame(index=labels) for labels in self.labels]
        for name, value in options.items():
            table = tables[name.startswith("col")]
            if name in ("fixed", "keep"):
                pd.DataFrame(self._labelled(value), columns=SIDES).to_csv(name, index=False)
                value = name
            elif isinstance(value, Groups):
                noun = "column group" if name == "col_groups" else "row group"  # as Python says
                table[noun] = value.of
                table["least"] = [value.min.get(group, 0) for group in value.of]
                table["most"] = [value.max.get(group, 0) for group in value.of]
                scope = ",per-partner" * value.per_partner
                name, value = name.removesuffix("s"), f"{noun},min=least,max=most{scope}"
            elif np.ndim(value):
                table[name], value = value, name
            flags += [f"--{name.replace('_', '-')}", str(value)]
        for side, table in zip(SIDES, tables, strict=True):
            if table.size:
                table.to_csv(side, index_label="label")
                flags += [f"--{side}-table", side]
        if all(table.size for table in tables) and "pair_max" not in options:
            flags += ["--pair-max", "1"]  # Or it may be taken for a tableau.
        status, (out, err) = main(["solve", file, *flags]), self.capsys.readouterr()
        if status:
            raise ValueError(
                err.strip().removeprefix("fastmwbm: error: ").removeprefix(f"{file}: ")
            )
        pairs = json.loads(out)["pairs"]
        return self._by_position(pairs, [sum(pair[3:]) or 1 for pair in pairs])


DOORS = [name for name in vars(Door) if not name.startswith("_")]
# Lots are drawn by label, so these draw the same.
NUMBERED = "array", "sparse", "distances", "memory_map", "command_on_npy"
NAME = r"(?:\d+|'[pq]\d+')"
VERTICES = re.compile(rf"\b(row|column)(s?) ({NAME}(?:, {NAME})*)(, \.\.\.)?")
PAIRS = re.compile(rf"\({NAME}, {NAME}\)(?:, \({NAME}, {NAME}\))*")


def turned(text):
    other = {"row_": "col_", "col_": "row_", "row": "column", "column": "row"}
    return re.sub(r"\b(row_|col_|row|column)", lambda word: other[word[0]], text)


def plain_words(error, door, is_turned):
    """The message with Python's options, and with the vertices by position and in order."""
    text = re.sub(r"--(cardinality|objective) (\w+)", r'\1="\2"', str(error))
    text = re.sub(r"--([a-z-]+)", lambda flag: flag[1].replace("-", "_"), text)
    text = turned(text) if is_turned else text
    places = [{repr(label): n for n, label in enumerate(labels)} for labels in door.labels]

    def vertices(found):
        listed = sorted(places[found[1] == "column"][name] for name in found[3].split(", "))
        return f"{found[1]}{found[2]} {'...' if found[4] else listed}"

    def pairs(found):
        names = re.findall(NAME, found[0])
        ends = (names[1::2], names[::2]) if is_turned else (names[::2], names[1::2])
        return str(sorted((places[0][row], places[1][col]) for row, col in zip(*ends, strict=True)))

    return sorted(re.findall(r"\[.*?\]|[^\s,;]+", PAIRS.sub(pairs, VERTICES.sub(vertices, text))))


def witness(error, door, is_turned):
    ends = (error.cols, error.rows) if is_turned else (error.rows, error.cols)
    blamed = [sorted(map(own.index, end)) for own, end in zip(door.labels, ends, strict=True)]
    return blamed, error.needed, error.possible


def spelt_out(question):
    """For the oracle, with the documented defaults."""
    options = {"objective": "total", "pair_max": 1, "fixed": [], "keep": []} | question.options
    gains = options["maximize"] or "cost_limit" in options
    usual = "max" if options["objective"] != "total" else "any" if gains else "full"
    options.setdefault("cardinality", usual)
    for side, size in zip(SIDES, question.entries.shape, strict=True):
        least = options[f"{side}_min"] = np.broadcast_to(options.get(f"{side}_min", 0), size)
        options[f"{side}_max"] = np.broadcast_to(options.get(f"{side}_max", least.clip(1)), size)
        options[f"{side}_groups"] = list(filter(None, [options.get(f"{side}_groups")]))
    pairs = map(tuple, np.argwhere(question.allowed).tolist())
    edges = {pair: Fraction(question.entries[pair].item()) for pair in pairs}
    return Problem(question.entries, edges, options)


def check_every_door(question, rng, capsys):
    doors, answers, errors = {name: Door(question, rng, capsys) for name in DOORS}, {}, {}
    for name, door in doors.items():
        try:
            if (answer := getattr(door, name)()) is not None:
                answers[name] = answer
        except ValueError as error:
            errors[name] = error
    assert not (answers and errors), (list(answers), errors)
    if errors:
        check_blame(errors, doors)
        return
    problem = spelt_out(question)
    rules = constraints(problem)
    for name, answer in answers.items():
        assert merit(problem, answer) == merit(problem, answers["array"]), name
        for pairs, least, most in rules:
            assert least <= sum(answer[pair] for pair in pairs) <= most, name
        if "seed" in question.options and name in NUMBERED:
            assert answer == answers["array"], name


def check_blame(errors, doors):
    first = errors["array"]
    for name, error in errors.items():
        is_turned = name == "transpose"
        if is_turned and getattr(first, "side", "") == getattr(error, "side", "") == "row":
            continue  # Where both sides are equally short, the rows are blamed.
        words = plain_words(first, doors["array"], False)
        assert plain_words(error, doors[name], is_turned) == words, f"{name}: {error}\n{first}"
        if isinstance(first, fastmwbm.InfeasibleError) and not name.startswith("command"):
            blamed = witness(first, doors["array"], False)
            assert witness(error, doors[name], is_turned) == blamed, name


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path):
    with contextlib.chdir(tmp_path):
        yield


@pytest.mark.parametrize("seed", range(200))
def test_every_door_gives_the_same_optimum_or_the_same_blame(seed, capsys):
    check_every_door(draw(seed, 1, 6), np.random.default_rng(seed), capsys)


@pytest.mark.usefixtures("tiny_blocks")
@pytest.mark.parametrize("seed", range(1000, 1040))
def test_so_do_points_and_files_that_are_never_held_whole(seed, capsys):
    check_every_door(draw(seed, 18, 26), np.random.default_rng(seed), capsys)
