"""A known problem, written as a sheet and dressed at random, never gets another answer.

It is solved, or it is refused with advice that solves it. Only the command is used.
"""

import csv
import io
import json
import re
import shlex
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from itertools import product
from random import Random

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from fastmwbm._cli import main

PEOPLE = ["Ann", "Bo Lind", "Cy", "Dvořák", "Eve", "Max", "O'Hara", "Gus", "Ida, Jr", "Zoë"]
TASKS = ["Weld", "Paint", "Code", "Bake", "Front desk", "Sew", "Drive", "Count", "Sing"]
DAYS, TIMES = ["Mon", "Tue", "Wed", "Thu", "Fri"], ["9:00", "14:00"]
# The first of each is usual. The others are in no list of the reader's.
WHO = ["Name", "Kuka", "Crew", "Osoba"]
WHAT = ["Task", "Mikä", "Gig", "Zadanie"]
HOW_GOOD = ["Score", "Pisteet", "Fit", "Ocena"]
CHOICES = [
    ["First choice", "Second choice", "Third choice"],
    ["Toive 1", "Toive 2", "Toive 3"],
    ["Dream", "Backup", "Last resort"],
]
TOTALS = ["Total", "Yhteensä", "All of them", ""]
IDS = ["ID", "Badge", "Tunnus"]
REMARKS = ["Notes", "Huom", "By the way"]
SAID = ["new this year", "ask first", "away in May, back in June", "has a car", "prefers 2 days"]
TITLES = [["Spring rota"], ["Rota 2031, second draft"], ["Printed", "2031-03-04"]]
SHEETS = 60  # of each layout, for each of the two tests
MOST_ROUNDS, MOST_TRIES = 3, 64


@dataclass
class Sheet:
    layout: str
    weights: dict  # by person and task
    header: list  # of rows
    body: list
    meant: dict  # what its keeper would write after a flag that is offered with no value
    above: list = field(default_factory=list)
    below: list = field(default_factory=list)
    delimiter: str = ","
    decimal: str = "."
    empty_rows: int = 0

    def add_column(self, place, heading, cells):
        for row in self.header:
            row.insert(place, heading if row is self.header[-1] else "")
        for row, cell in zip(self.body, cells, strict=True):
            row.insert(place, cell)
        for row in self.below:
            row.insert(place, "")

    def text(self, rng):
        rows = self.body + self.below
        for _ in range(self.empty_rows):
            rows.insert(rng.randint(0, len(rows)), [])
        rows = self.above + self.header + rows
        if rng.random() < 0.5:  # A spreadsheet gives all rows one length.
            rows = [row + [""] * (len(self.body[0]) - len(row)) for row in rows]
        writer = csv.writer(text := io.StringIO(), delimiter=self.delimiter, lineterminator="\n")
        writer.writerows([self.spelt(cell) for cell in row] for row in rows)
        return text.getvalue()

    def spelt(self, cell):
        return cell if isinstance(cell, str) else f"{cell:g}".replace(".", self.decimal)


def scores(rng, people, tasks):
    """Each person and each task has a pair."""
    step, density = rng.choice([1, 1, 0.25]), rng.choice([1, 0.8])
    return {
        (person, task): rng.randint(1, 20) * step
        for row, person in enumerate(people)
        for column, task in enumerate(tasks)
        if rng.random() < density or row == column % len(people) or column == row % len(tasks)
    }


def edges(rng, people, word):
    weights = scores(rng, people, rng.sample(TASKS, rng.randint(3, 5)))
    header = [word(WHO), word(WHAT), word(HOW_GOOD)]
    body = [[*pair, weight] for pair, weight in weights.items()]
    return Sheet("edges", weights, [header], body, {"--columns": ",".join(header)})


def grid(rng, people, word):
    tasks = rng.sample(TASKS, rng.randint(3, 6))
    weights = scores(rng, people, tasks)
    corner = rng.choice(["", word(WHO)])
    body = [[person, *(weights.get((person, task), "") for task in tasks)] for person in people]
    return Sheet("matrix", weights, [[corner, *tasks]], body, {"--labels": corner})


def choices(rng, people, word):
    """Everyone lists a task of their own, so that all can be placed."""
    tasks, body = rng.sample(TASKS, len(people) + 1), []
    for person, own in zip(people, tasks, strict=False):
        listed = [own, *rng.sample([task for task in tasks if task != own], 2)]
        body.append([person, *rng.sample(listed, 3)])
    ranks = {(row[0], row[rank]): rank for row in body for rank in (1, 2, 3)}
    header = [word(WHO), *word(CHOICES)]
    return Sheet("choices", ranks, [header], body, {"--labels": header[0]})


def second_header_row(sheet, rng, word):
    width = len(sheet.header[0]) - 1
    if sheet.layout != "matrix":
        sheet.header.insert(0, ["", "What would you like to do?", *[""] * (width - 1)])
        return
    corner, *tasks = sheet.header[0]
    slots = list(product(DAYS, TIMES))[:width]
    is_merged = rng.random() < 0.5
    days = ["" if is_merged and time != TIMES[0] else day for day, time in slots]
    sheet.header = [["", *days], [corner, *(time for _, time in slots)]]
    renamed = dict(zip(tasks, map(" ".join, slots), strict=True))
    sheet.weights = {(who, renamed[task]): w for (who, task), w in sheet.weights.items()}


def total_row(sheet, rng, word):
    if sheet.layout == "matrix":
        columns = list(zip(*sheet.body, strict=True))[1:]
        sheet.below.append([word(TOTALS), *(sum(filter(None, cells)) for cells in columns)])
    elif sheet.layout == "edges":
        sheet.below.append([word(TOTALS), "", sum(sheet.weights.values())])


def total_column(sheet, rng, word):
    if sheet.layout == "matrix":
        sums = [sum(filter(None, row[1:])) for row in sheet.body]
        sheet.add_column(len(sheet.body[0]), word(TOTALS), sums)
        for row in sheet.below:
            row[-1] = sum(sums)


def remark_column(sheet, rng, word):
    said = [rng.choice(["", "", *SAID]) for _ in sheet.body]
    said[rng.randrange(len(said))] = ""
    sheet.add_column(len(sheet.body[0]), word(REMARKS), said)


def id_column(sheet, rng, word):
    count = len(sheet.body)
    ids = rng.choice([rng.sample(range(40_000, 50_000), count), range(1001, 1001 + count)])
    sheet.add_column(rng.choice([0, 1]), word(IDS), ids)


def title(sheet, rng, word):
    sheet.above = [rng.choice(TITLES), *rng.choice([[], [[]]])]


def empty_rows(sheet, rng, word):
    sheet.empty_rows = rng.randint(1, 2)


def separator(sheet, rng, word):
    sheet.delimiter = rng.choice(";\t|")


def decimal_commas(sheet, rng, word):
    sheet.delimiter, sheet.decimal = rng.choice(";;\t,"), ","


# In the order in which they are put on.
DRESSES = [second_header_row, total_row, total_column, remark_column, id_column]
DRESSES += [title, empty_rows, separator, decimal_commas]


def dressed(layout, rng, dresses, has_odd_headings):
    def word(words):
        return rng.choice(words) if has_odd_headings else words[0]

    sheet = layout(rng, rng.sample(PEOPLE, rng.randint(3, 8)), word)
    for dress in dresses:
        dress(sheet, rng, word)
    return sheet


def solve(path, flags):
    out = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
    with redirect_stdout(out), redirect_stderr(err := io.StringIO()):
        try:
            status = main(["solve", str(path), "--json", *flags])
        except SystemExit as stop:
            status = stop.code
    return json.loads(out.buffer.getvalue()) if status == 0 else None, err.getvalue()


def is_known_answer(answer, sheet):
    people, tasks = (sorted(set(side)) for side in zip(*sheet.weights, strict=True))
    are_costs = sheet.layout == "choices"
    missing = np.inf if are_costs else 0
    matrix = np.array([[sheet.weights.get((p, t), missing) for t in tasks] for p in people])
    best = matrix[linear_sum_assignment(matrix, maximize=not are_costs)].sum()
    are_real = all(sheet.weights.get((who, task)) == w for who, task, w, *_ in answer["pairs"])
    return are_real and answer["weight"] == best


def advice(error, sheet):
    """For each question in the error, the arguments that it offers."""
    meant = sheet.meant | {"--layout": sheet.layout, "--delimiter": sheet.delimiter}
    questions = []
    for question in error.split("\n- "):
        offers = [shlex.split(way) for way in re.findall(r", add (--.*)", question)]
        for flag in [] if offers else re.findall(r"--[a-z-]+", question):
            offers.append([flag])
        for offer in offers:
            is_open = len(offer) == 1 or re.fullmatch(r"(ROW|COL|NAME|MARK)\b.*", offer[1])
            if is_open and offer[0] in meant:
                offer[1:] = [meant[offer[0]]]
        if offers:
            questions.append(offers)
    return questions


def advice_solves(path, sheet, error):
    """Whether some choice among the offers gives the known answer. Others mean other problems."""
    refusals = [([], error)]
    for _ in range(MOST_ROUNDS):
        tries = [
            [*flags, *(argument for offer in offers for argument in offer)]
            for flags, error in refusals
            for offers in product(*advice(error, sheet))
            if offers
        ]
        refusals = []
        for flags in tries[:MOST_TRIES]:
            answer, error = solve(path, flags)
            if answer is None:
                refusals.append((flags, error))
            elif is_known_answer(answer, sheet):
                return True
    return False


def outcome(sheet, rng, path):
    """One of "solved" and "asked", or else what went wrong."""
    path.write_text(text := sheet.text(rng), encoding="utf-8")
    answer, error = solve(path, [])
    if answer is not None:
        return "solved" if is_known_answer(answer, sheet) else f"ANOTHER ANSWER\n{text}{error}"
    return "asked" if advice_solves(path, sheet, error) else f"ADVICE THAT FAILS\n{text}{error}"


def check_none_failed(outcomes):
    failures = sorted(set(outcomes) - {"solved", "asked"}, key=lambda text: (text[:2], len(text)))
    if failures:
        pytest.fail(f"{len(failures)} of {len(outcomes)}:\n" + "\n".join(failures), pytrace=False)


@pytest.mark.parametrize("layout", [edges, grid, choices])
def test_a_dressed_sheet_gets_the_known_answer_or_advice_that_gives_it(layout, tmp_path):
    outcomes = []
    for rng in map(Random, range(SHEETS)):
        dresses = [dress for dress in DRESSES if rng.random() < 0.4]
        sheet = dressed(layout, rng, dresses, has_odd_headings=True)
        outcomes.append(outcome(sheet, rng, tmp_path / "sheet.csv"))
    check_none_failed(outcomes)


@pytest.mark.parametrize("layout", [edges, grid, choices])
def test_most_lightly_dressed_sheets_need_no_flag(layout, tmp_path):
    outcomes = []
    for seed in range(SHEETS):
        rng = Random(seed)
        dresses = [DRESSES[seed // 2 % len(DRESSES)]] if seed % 2 else []
        sheet = dressed(layout, rng, dresses, has_odd_headings=False)
        outcomes.append(outcome(sheet, rng, tmp_path / "sheet.csv"))
    check_none_failed(outcomes)
    undressed, lightly_dressed = outcomes[::2], outcomes[1::2]
    assert undressed.count("solved") >= 0.9 * len(undressed)
    assert lightly_dressed.count("solved") >= 0.7 * len(lightly_dressed)
