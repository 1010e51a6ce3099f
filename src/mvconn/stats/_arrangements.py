"""The rearrangements of a permutation test, each addressed by its number."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mvconn._errors import InputError
from mvconn._seeds import draw_words, unsigned

# Up to this many arrangements are drawn without replacement, in one seeded order. A request for
# all of them is then a full enumeration, and no draw depends on how many were requested.
_MOST_LISTED = 2**24


class Arrangements:
    """Draw i takes row `order[k]`, times `signs[k]`, to row k. The observed one is left out."""

    def __init__(self, total: int, seed: int) -> None:
        self.total = total
        """The number of distinct arrangements, the observed one included."""
        self._seed = seed
        self._generator = np.random.default_rng(unsigned(seed))
        self._drawn: list[int] = []
        self._swapped: dict[int, int] = {}

    def available(self, draws: range) -> range:
        return range(min(draws.start, self.total - 1), min(draws.stop, self.total - 1))

    def __getitem__(self, draw: int) -> tuple[NDArray, NDArray]:
        if self.total <= _MOST_LISTED:
            return self._numbered(self._number(draw))
        return self._random(draw)

    def stacked(self, draws: range) -> tuple[NDArray, NDArray]:
        """The orders and the signs, each with a row for each draw."""
        orders, signs = zip(*map(self.__getitem__, draws), strict=True)
        return np.array(orders), np.array(signs)

    def _number(self, draw: int) -> int:
        """A Fisher-Yates shuffle of 1 .. total - 1, taken only as far as needed."""
        for place in range(len(self._drawn) + 1, draw + 2):
            pick = place + int(self._generator.random() * (self.total - place))
            self._drawn.append(self._swapped.get(pick, pick))
            self._swapped[pick] = self._swapped.pop(place, place)
        return self._drawn[draw]

    def _numbered(self, number: int) -> tuple[NDArray, NDArray]:
        raise NotImplementedError

    def _random(self, draw: int) -> tuple[NDArray, NDArray]:
        raise NotImplementedError


class SignFlips(Arrangements):
    """Rows with the same entry in `units` change sign together."""

    def __init__(self, units: ArrayLike, seed: int) -> None:
        names, self._unit = np.unique(np.asarray(units), return_inverse=True)
        self._count, self._order = len(names), np.arange(len(self._unit))
        super().__init__(2**self._count, seed)

    def _numbered(self, number: int) -> tuple[NDArray, NDArray]:
        return self._order, 1.0 - 2 * ((number >> self._unit) & 1)

    def _random(self, draw: int) -> tuple[NDArray, NDArray]:
        return self._order, self._signs(draw_words(self._seed, draw, self._count))

    def _signs(self, words: NDArray) -> NDArray:
        return 1.0 - 2 * (words & 1)[..., self._unit]

    def stacked(self, draws: range) -> tuple[NDArray, NDArray]:
        if self.total <= _MOST_LISTED:
            return super().stacked(draws)
        signs = self._signs(np.array([draw_words(self._seed, draw, self._count) for draw in draws]))
        return np.broadcast_to(self._order, signs.shape), signs


class Shuffles(Arrangements):
    """Exchanges of units within strata. A stratum is an array of units x rows.

    Units whose rows of `design` are equal are one class; exchanging those changes nothing.
    """

    def __init__(self, design: NDArray, strata: list[NDArray], seed: int) -> None:
        self._rows = len(design)
        self._strata: list[tuple[NDArray, list[int]]] = []
        for units in strata:
            described = np.round(design[units].reshape(len(units), -1), 10) + 0.0
            _, classes, sizes = np.unique(
                described, axis=0, return_inverse=True, return_counts=True
            )
            self._strata.append((units[np.argsort(classes, kind="stable")], sizes.tolist()))
        super().__init__(math.prod(_orderings(sizes) for _, sizes in self._strata), seed)

    def _numbered(self, number: int) -> tuple[NDArray, NDArray]:
        order = np.arange(self._rows)
        for units, sizes in self._strata:
            number, own = divmod(number, _orderings(sizes))
            order[units] = units[_ordering(sizes, own)]
        return order, np.ones(self._rows)

    def _random(self, draw: int) -> tuple[NDArray, NDArray]:
        order, luck = np.arange(self._rows), draw_words(self._seed, draw, self._rows)
        for units, _ in self._strata:
            order[units] = units[np.argsort(luck[units[:, 0]])]
        return order, np.ones(self._rows)


def _orderings(sizes: list[int]) -> int:
    return math.factorial(sum(sizes)) // math.prod(map(math.factorial, sizes))


def _ordering(sizes: list[int], number: int) -> list[int]:
    """The numbered ordering of items that are sorted into classes; number 0 changes nothing."""
    left, ends = list(sizes), np.cumsum(sizes).tolist()
    orderings, items = _orderings(sizes), []
    for remaining in range(sum(sizes), 0, -1):
        for kind, count in enumerate(left):
            starting_so = orderings * count // remaining
            if number < starting_so:
                items.append(ends[kind] - count)
                left[kind], orderings = count - 1, starting_so
                break
            number -= starting_so
    return items


def exchangeable(
    design: NDArray, *, flip: bool, blocks: ArrayLike | None, whole_blocks: bool, seed: int
) -> Arrangements:
    """The arrangements of a group design, by rows or by exchangeability blocks."""
    rows = np.arange(len(design))
    labels = np.zeros(len(design)) if blocks is None else np.asarray(blocks)
    missing = np.any(labels != labels)  # only NaN differs from itself
    if labels.shape != rows.shape or missing or (whole_blocks and blocks is None):
        raise InputError(f"`blocks` needs one label for each of the {len(rows)} rows.")
    if flip:
        return SignFlips(labels if whole_blocks else rows, seed)
    members = [rows[labels == label] for label in np.unique(labels)]
    if whole_blocks:
        sizes = sorted({len(block) for block in members})
        strata = [np.array([block for block in members if len(block) == size]) for size in sizes]
    else:
        strata = [block[:, None] for block in members]
    return Shuffles(design, strata, seed)
