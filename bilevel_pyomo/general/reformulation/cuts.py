"""Rows that a relaxation gains from each point at which a follower would not go along."""

from __future__ import annotations

from ...runtime.clock import Clock
from ..matrix import Floats
from ..program import TOLERANCE
from .answers import answered, is_improved
from .builder import Reformulation
from .levels import Follower
from .polynomial import Polynomial


class Cuts:
    """Adds to the model of a reformulation. The leader's columns in an integer follower's rows must be bounded."""

    def __init__(self, reformulation: Reformulation) -> None:
        self._reformulation, self._model = reformulation, reformulation.model
        self._known: set[tuple[float, ...]] = set()

    def demand_value(self, point: Floats, clock: Clock) -> bool:
        """Each integer follower does as well as its answer to this point, wherever that stays feasible.

        A whole move to which it has no answer, being unbounded there, is ruled out. Returns whether any of it is news.
        """
        count, model = len(self._known), self._model
        for number, part in enumerate(self._reformulation.unsettled):
            if not part.integers:
                continue
            if (rival := answered(part, point, clock)) is None:
                is_whole = all(model.integer[j] and model.is_bounded(j) for j in part.links)
                if is_whole and self._is_news(number, point[part.links]):
                    self.exclude(part.links, point)
            elif is_improved(part, point, rival) and self._is_news(number, rival[part.columns + part.row_links]):
                self._add_value_cut(part, rival)
        self._reformulation.linearizer.linearize()
        return len(self._known) > count

    def exclude(self, columns: list[int], point: Floats) -> None:
        """Rule out these values of some bounded integer columns."""
        changes = (self._has_moved(column, sign, point[column]) for column in columns for sign in (1, -1))
        self._model.at_most_zero("another move", 1 - Polynomial.total(changes))

    def _is_news(self, part: int, values: Floats) -> bool:
        count = len(self._known)
        self._known.add((part, *values.tolist()))
        return len(self._known) > count

    def _add_value_cut(self, part: Follower, rival: Floats) -> None:
        model, name = self._model, f"a better choice of {part.name}"
        choice = {column: float(rival[column]) for column in part.columns}
        harmful = set()  # the ways in which a column of the leader can move to rule the choice out
        for side in part.sides:
            excess = side.excess.given(choice)
            for body in (excess, -excess)[: 1 + side.is_equality]:
                if model.span(body)[1] > TOLERANCE:
                    for column, slope in body.gradient(body.columns).items():
                        least, most = model.span(slope)
                        harmful |= {(column, sign) for sign, rise in ((1, most), (-1, -least)) if rise > 0}
        escapes = Polynomial.total(self._has_moved(column, sign, rival[column]) for column, sign in sorted(harmful))
        loss = part.cost - part.cost.given(choice)
        if escapes:
            stays = model.add_binary(name)
            model.at_most_zero(name, 1 - escapes - stays)
            model.zero_if(name, loss, stays)
        else:
            model.at_most_zero(name, loss)

    def _has_moved(self, column: int, sign: int, value: float) -> Polynomial:
        """A binary that can be 1 only if the column is a step or more from the value, in the direction of the sign."""
        model, distance = self._model, (Polynomial.column(column) - float(value)) * sign
        least, most = model.span(distance)
        if most < 1:
            return Polynomial()
        if (least, most) == (0, 1):
            return distance
        moved = model.add_binary(f"{model.names[column]} has moved")
        model.at_most_zero("a step", moved * (1 - least) + least - distance)
        return moved
