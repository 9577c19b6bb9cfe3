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
    most_at_once = problem.running.max(initial=0)
    if (allowed.sum(axis=1) >= most_at_once).all():
        return
    matching = Matching(allowed)
    ending_before: dict[int, list[int]] = defaultdict(list)
    for j, end in enumerate(problem.next_compatible.tolist()):
        if stopped():
            return
        for ended in ending_before.pop(j, ()):
            matching.remove(ended)
        crowd = matching.add(j)
        if crowd:
            raise Infeasible(np.sort(crowd))
        ending_before[end].append(j)


class Matching:
    """Rows of a table of allowed pairs, each matched to a column of its own."""

    def __init__(self, allowed: Flags) -> None:
        # The least wanted equipment is tried first, which spares most searches for a path.
        order = np.argsort(allowed.sum(axis=0), kind="stable")
        self._rows = np.packbits(allowed.take(order, axis=1), axis=1, bitorder="little")
        self._free = (1 << allowed.shape[1]) - 1
        """The set of columns that no row has."""
        self._choices: dict[int, int] = {}
        """For each matched row, the set of columns that it may have."""
        self._column_of: dict[int, int] = {}
        self._row_of: dict[int, int] = {}

    def add(self, row: int) -> list[int]:
        """Match one more row by an augmenting path.

        If there is none, returns the rows that the search met: they have one column too few.
        """
        choices = self._choices
        choices[row] = int.from_bytes(self._rows[row].tobytes(), "little")
        # A breadth-first search for a row that has a free column. From a row, it goes on to the
        # rows that hold its columns, which it could displace.
        seen = choices[row]
        displaced_by = {row: row}
        queue = [(row, seen)]
        last = row
        for displacer, columns in queue:
            while columns and not choices[last] & self._free:
                column = columns.bit_length() - 1
                columns ^= 1 << column
                last = self._row_of[column]
                displaced_by[last] = displacer
                unseen = choices[last] & ~seen
                if unseen:
                    queue.append((last, unseen))
                    seen |= unseen
        free_choices = choices[last] & self._free
        if not free_choices:
            return list(displaced_by)
        # The last row takes its lowest free column, and each row before it the one that is left.
        column = (free_choices & -free_choices).bit_length() - 1
        self._free ^= 1 << column
        while last != row:
            vacated = self._column_of[last]
            self._column_of[last] = column
            self._row_of[column] = last
            column = vacated
            last = displaced_by[last]
        self._column_of[row] = column
        self._row_of[column] = row
        return []

    def remove(self, row: int) -> None:
        """Free a matched row's column."""
        self._free |= 1 << self._column_of.pop(row)
        del self._choices[row]


@dataclass(frozen=True)
class Crowd:
    """Bundles that all exclude each other, and how many of them must go without equipment."""

    bundles: Ints
    lacking: int


def worst_crowd(packing: Packing, stopped: Callable[[], bool]) -> Crowd | None:
    """Hall's check on each clique: the crowd that lacks the most equipment, if there is any."""
    allowed = packing.gains != FORBIDDEN
    choice_counts = allowed.sum(axis=1)
    starts, members = packing.members
    worst = None
    for clique in np.split(members, starts[1:-1]):
        if stopped():
            break
        to_beat = worst.lacking if worst else 0
        could_lack = len(clique) - choice_counts[clique].min(initial=len(clique))
        if could_lack <= to_beat:
            continue
        matching = Matching(allowed[clique])
        attempts = [matching.add(row) for row in range(len(clique))]
        failures = [rows for rows in attempts if rows]
        if len(failures) > to_beat:
            rows_met = sorted(set().union(*failures))
            worst = Crowd(clique[rows_met], lacking=len(failures))
    return worst
