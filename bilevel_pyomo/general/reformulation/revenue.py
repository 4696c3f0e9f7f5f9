"""Turn price times quantity into linear terms.

At the follower's optimum, each multiplier times its slack is zero, and so is each column times its stationarity row.
Adding multiples of these identities changes no value. A linear program finds those that cancel the most products.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from ...runtime.clock import Clock
from .on_highs import HighsProblem
from .one_level import OneLevel
from .polynomial import Monomial, Polynomial

_HARMLESS = 0.01  # the weight of a product that has a linear form, or is a convex square
_SHORTER = 1e-6  # the weight of using an identity at all
_CANCELED = 1e-12  # relative


def with_fewer_products(
    body: Polynomial, identities: list[Polynomial], is_easy: Callable[[Monomial], bool], clock: Clock
) -> Polynomial:
    """A polynomial that equals ``body`` wherever the identities are zero. It is meant to be kept small."""

    def hard_products(candidate: Polynomial) -> int:
        return sum(not is_easy(p) and (p[0] != p[1] or candidate.terms[p] < 0) for p in candidate.products)

    if not (identities and hard_products(body)):
        return body
    choice, costs, multiples, unit = OneLevel(), [], [], body.unit
    totals = {product: [Polynomial([((), body.terms[product] / unit)])] for product in body.products}
    excess: dict[Monomial, float] = {}  # of a product's coefficient over the least in its identity
    for identity in identities:
        least = min((abs(identity.terms[product]) for product in identity.products), default=1.0)
        more, less = choice.add_column("more"), choice.add_column("less")
        multiples.append(more - less)
        costs.append((more + less) * _SHORTER)
        for product in identity.products:
            totals.setdefault(product, []).append(multiples[-1] * identity.terms[product])
            excess[product] = max(excess.get(product, 1.0), abs(identity.terms[product]) / least)
    for product, parts in totals.items():
        positive, negative = choice.add_column("positive"), choice.add_column("negative")
        choice.equal_to_zero("what is left", Polynomial.total(parts) - positive + negative)
        # A product that the body lacks weighs more than one that it has, so that a mere swap gains nothing.
        weight = _HARMLESS if is_easy(product) else 1.0 if product in body.terms else 2.0
        convex = _HARMLESS / excess.get(product, 1.0)  # A square stays harmless in any units.
        costs.append(positive * (convex if product[0] == product[1] else weight) + negative * weight)
    point = HighsProblem(choice, clock).minimize(Polynomial.total(costs)).point
    if point is None:
        return body
    parts = [body, *(identity * (m.at(point) * unit) for identity, m in zip(identities, multiples, strict=True))]
    terms: dict[Monomial, list[float]] = {}
    for part in parts:
        for monomial, coefficient in part.terms.items():
            terms.setdefault(monomial, []).append(coefficient)
    rewritten = Polynomial(
        (monomial, total)
        for monomial, found in terms.items()
        if abs(total := math.fsum(found)) > _CANCELED * max(map(abs, found))
    )
    return rewritten if hard_products(rewritten) < hard_products(body) else body
