"""Finding tasks that run at the same time and, between them, can use too few equipment.

By Hall's theorem there is no such crowd exactly if the tasks under way can always be matched to
equipment. Sets of equipment are bits of Python integers, which needs no compiling and is quick for
thousands.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, Flags, Ints, Problem
from dstt_cli.solvers.control import Infeasible
from dstt_cli.solvers.packing import Packing


def hall_check(problem: Problem, stopped: Callable[[], bool] = lambda: False) -> None:
    """Raise Infeasible with such a set of tasks, if there is one."""
    allowed = problem.gains != FORBIDDEN
    if (allowed.sum(axis=1) >= problem.running.max(initial=0)).all():
        return
    matching = Matching(allowed)
    ending: dict[int, list[int]] = defaultdict(list)
    for j, end in enumerate(problem.next_compatible.tolist()):
        if stopped():
            return
        for k in ending.pop(j, ()):
            matching.remove(k)
        if crowd := matching.add(j):
            raise Infeasible(np.sort(crowd))
        ending[end].append(j)


class Matching:
    """Rows of a table of allowed pairs, each matched to a column of its own."""

    def __init__(self, allowed: Flags) -> None:
        # The least wanted equipment is tried first, which spares most searches for a path.
        order = np.argsort(allowed.sum(axis=0), kind="stable")
        self._rows = np.packbits(allowed.take(order, axis=1), axis=1, bitorder="little")
        self._free = (1 << allowed.shape[1]) - 1
        self._choices: dict[int, int] = {}
        self._held: dict[int, int] = {}
        self._holder: dict[int, int] = {}

    def add(self, row: int) -> list[int]:
        """Match one more row by an augmenting path.

        If there is none, returns the rows that the search met: they have one column too few.
        """
        choices = self._choices
        seen = choices[row] = int.from_bytes(self._rows[row].tobytes(), "little")
        displaced_by, waiting, last = {row: row}, [(row, seen)], row
        for displacer, columns in waiting:
            while columns and not choices[last] & self._free:
                last = self._holder[column := columns.bit_length() - 1]
                columns ^= 1 << column
                displaced_by[last] = displacer
                if new := choices[last] & ~seen:
                    waiting.append((last, new))
                    seen |= new
        if not (open_columns := choices[last] & self._free):
            return list(displaced_by)
        column = (open_columns & -open_columns).bit_length() - 1
        self._free ^= 1 << column
        while last != row:
            self._holder[column] = last
            self._held[last], column, last = column, self._held[last], displaced_by[last]
        self._holder[column], self._held[row] = row, column
        return []

    def remove(self, row: int) -> None:
        """Free a matched row's column."""
        self._free |= 1 << self._held.pop(row)
        del self._choices[row]


@dataclass(frozen=True)
class Crowd:
    """Bundles that all exclude each other, and how many of them must go without equipment."""

    bundles: Ints
    lacking: int


def worst_crowd(packing: Packing, stopped: Callable[[], bool]) -> Crowd | None:
    """Hall's check on each clique: the crowd that lacks the most equipment, if there is any."""
    allowed, (starts, members) = packing.gains != FORBIDDEN, packing.members
    choices, worst = allowed.sum(axis=1), None
    for clique in np.split(members, starts[1:-1]):
        if stopped():
            break
        if len(clique) - choices[clique].min(initial=len(clique)) > (worst.lacking if worst else 0):
            matching = Matching(allowed[clique])
            failures = [rows for k in range(len(clique)) if (rows := matching.add(k))]
            if len(failures) > (worst.lacking if worst else 0):
                worst = Crowd(clique[sorted(set().union(*failures))], len(failures))
    return worst
