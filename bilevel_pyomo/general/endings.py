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
_WITHOUT_PROOF = {
    "feasible": "The answer is the best one verified, and the bound covers every better one.",
    "no_solution": "It has no verified answer.",
}


def describe_ending(method: str, status: str, stopped_by: str | None, doubt: object) -> str:
    ending = _ENDINGS.get(stopped_by or status, "stopped").format(doubt=doubt)
    found = f" {_WITHOUT_PROOF[status]}" if status in _WITHOUT_PROOF else ""
    return f"{method[:1].upper()}{method[1:]} {ending}.{found}"
