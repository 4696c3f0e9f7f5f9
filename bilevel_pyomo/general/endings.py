"""How a search ended, in words."""

from __future__ import annotations

_ENDINGS = {
    "optimal": "proved the optimum",
    "infeasible": "proved that no move of the leader is feasible under the followers' answers",
    "unbounded": "proved that the leader's objective is unbounded under the followers' answers",
    "time_limit": "reached the time limit",
    "interrupt": "was interrupted",
    "gap": "reached the requested gap",
    "precision": "ended without a proof, on a doubt that it could not settle: {doubt}",
}


def describe_ending(method: str, status: str, stopped_by: str | None, doubt: object, bound: float | None) -> str:
    ending = _ENDINGS.get(stopped_by or status, "stopped").format(doubt=doubt)
    covered = "there is no bound" if bound is None else "the bound covers every better one"
    found = {
        "feasible": f" The answer is the best one verified, and {covered}.",
        "no_solution": " It has no verified answer.",
    }.get(status, "")
    return f"{method[:1].upper()}{method[1:]} {ending}.{found}"
