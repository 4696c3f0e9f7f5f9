"""A region's menu: programs that are its true answer to the least transfer that affords them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...decimals import Ints
from ...runtime.compiled import kernel, step
from ...scaled import ScaledRegion
from .knapsack import Knapsack


@dataclass(frozen=True, eq=False)
class Menu:
    """For each entry, the center's welfare, the least transfer, and the program packed into bits."""

    welfare: Ints
    transfers: Ints
    codes: Ints

    def __len__(self) -> int:
        return len(self.welfare)

    @property
    def bytes(self) -> int:
        return self.welfare.nbytes + self.transfers.nbytes + self.codes.nbytes

    def joined(self, other: Menu) -> Menu:
        """This menu, followed by the entries of another that it lacks."""
        if not len(self):
            return other
        held = set(map(bytes, self.codes))
        new = list({code: k for k, code in enumerate(map(bytes, other.codes)) if code not in held}.values())
        return Menu(
            np.concatenate([self.welfare, other.welfare[new]]),
            np.concatenate([self.transfers, other.transfers[new]]),
            np.concatenate([self.codes, other.codes[new]]),
        )


EMPTY_MENU = Menu(np.zeros(0, np.int64), np.zeros((0, 0), np.int64), np.zeros((0, 0), np.int64))


def menu_of(region: ScaledRegion, knapsack: Knapsack, programs: Ints) -> Menu:
    """The menu of these true answers, counted from the knapsack's origin."""
    counts = programs + knapsack.origin
    transfers = region.least_transfer(counts)
    return Menu(region.welfare(counts, transfers), transfers, programs @ unit_codes(knapsack.span))


@kernel
def unit_codes(span: Ints) -> Ints:
    """What one unit of each measure adds to a code: each count has a bit field within one word."""
    words, shifts = np.zeros(len(span), np.int64), np.zeros(len(span), np.int64)
    word = shift = 0
    for j in range(len(span)):
        bits = _bit_length(span[j])
        if shift + bits > 62:
            word, shift = word + 1, 0
        words[j], shifts[j] = word, shift
        shift += bits
    units = np.zeros((len(span), word + 1), np.int64)
    for j in range(len(span)):
        units[j, words[j]] = 1 << shifts[j]
    return units


@kernel
def decode(span: Ints, codes: Ints) -> Ints:
    """The programs that these codes stand for."""
    units = unit_codes(span)
    programs = np.zeros((len(codes), len(span)), np.int64)
    for j in range(len(span)):
        mask = (1 << _bit_length(span[j])) - 1
        for word in range(units.shape[1]):
            if units[j, word]:
                for k in range(len(codes)):
                    programs[k, j] = codes[k, word] // units[j, word] & mask
    return programs


@step
def _bit_length(number: int) -> int:
    bits = 0
    while number >> bits:
        bits += 1
    return bits
