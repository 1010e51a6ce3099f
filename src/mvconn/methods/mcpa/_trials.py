"""A set of labelled trials: their folds, and the exchanges that their design allows."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mvconn._errors import InputError, InsufficientDataError, note
from mvconn._seeds import derive_seed, draw_generator

FEWEST_TRIALS = 4


@dataclass(frozen=True)
class Folds:
    """Row numbers, padded with -1."""

    train: NDArray
    """Folds x conditions x trials."""
    test: NDArray
    """Folds x trials. Every trial is tested once."""

    @property
    def smallest_training_count(self) -> int:
        return int((self.train >= 0).sum(axis=2).min())


def _padded(rows: list[NDArray]) -> NDArray:
    table = np.full((len(rows), max(map(len, rows))), -1)
    for index, row in enumerate(rows):
        table[index, : len(row)] = row
    return table


def _codes(labels: ArrayLike | None, count: int) -> NDArray:
    if labels is None:
        return np.zeros(count, int)
    return np.unique(np.asarray(labels), return_inverse=True)[1]


class Trials:
    """Rows are renumbered: `order` sorts the caller's rows by condition, run and block.

    Within those they are shuffled by the seed, starting from the order of `content` (any values
    that belong to each trial), so the order in which trials were given cannot matter.
    """

    def __init__(
        self,
        labels: ArrayLike,
        content: NDArray,
        *,
        runs: ArrayLike | None = None,
        blocks: ArrayLike | None = None,
        seed: int = 0,
    ) -> None:
        self.conditions, label, self.counts = np.unique(
            np.asarray(labels), return_inverse=True, return_counts=True
        )
        self._require_trials()
        self._seed = seed
        run = _codes(runs, len(label))
        by_content = np.lexsort(content[:, :8].T[::-1])
        luck = np.empty(len(label), int)
        luck[by_content] = np.random.default_rng(derive_seed(seed, "order")).permutation(len(label))
        # A unit is a trial, or a block named by its luckiest trial. Runs may reuse block labels.
        unit = luck
        if blocks is not None:
            block = _codes(run * len(label) + _codes(blocks, len(label)), len(label))
            first = np.full(block.max() + 1, len(label))
            np.minimum.at(first, block, luck)
            unit = first[block]
            if len(np.unique(block * len(self.counts) + label)) > len(first):
                raise InputError("A block holds trials of several conditions. Give each block one.")
        self.order = np.lexsort((luck, unit, run, label))
        self.label, self.run, self._unit = label[self.order], run[self.order], unit[self.order]
        self.starts = np.cumsum(self.counts) - self.counts

    def _require_trials(self) -> None:
        if self.conditions.dtype.kind == "f" and np.isnan(self.conditions).any():
            raise InputError("Some labels are NaN. Leave those trials out.")
        if len(self.conditions) < 2:
            raise InsufficientDataError(
                f"MCPA needs two or more conditions, and found only {self.conditions.tolist()}. "
                "Check the labels."
            )
        for condition, count in zip(self.conditions.tolist(), self.counts, strict=True):
            if count < FEWEST_TRIALS:
                raise InsufficientDataError(
                    f"the condition '{condition}' has too few trials: {count}, where MCPA needs "
                    f"{FEWEST_TRIALS}. Leave it out, or merge it with another."
                )

    @property
    def balanced(self) -> bool:
        """Whether every run has the same number of trials of each condition."""
        counts = np.zeros((self.run.max() + 1, len(self.conditions)))
        np.add.at(counts, (self.run, self.label), 1)
        return not np.ptp(counts, axis=1).any()

    @cached_property
    def _unit_starts(self) -> NDArray:
        return np.flatnonzero(np.diff(self._unit, prepend=-1))

    def by_run(self, folds: str | None) -> bool:
        """Whether whole runs are held out; by default they are, where there are several."""
        if folds not in (None, "run", "trial"):
            raise InputError(f"folds must be 'run' or 'trial', not {folds!r}.")
        if folds == "run" and not self.run.any():
            raise InsufficientDataError("folds by run need two or more runs. Use folds by trial.")
        return bool(self.run.any()) and folds != "trial"

    def folds(self, *, by_run: bool, balanced: bool, singly: bool = False) -> Folds:
        """Without runs, a fold takes one unit of each condition, or `singly` one unit in all."""
        unit = np.cumsum(np.diff(self._unit, prepend=-1) != 0) - 1
        position = unit - unit[self.starts][self.label]
        if by_run or singly:
            fold = self.run if by_run else unit
        else:
            units = np.maximum.reduceat(position, self.starts) + 1
            fold = position % (units.min() if balanced else units.max())
        names = np.arange(fold.max() + 1)
        members = _padded(np.split(np.arange(len(fold)), self.starts[1:]))
        usable = (members >= 0) & (fold[members] != names[:, None, None])
        counts = usable.sum(axis=2)
        if counts.min() < 2:
            condition = self.conditions.tolist()[counts.min(axis=0).argmin()]
            raise InsufficientDataError(
                f"holding out one {'run' if by_run else 'block'} leaves the condition "
                f"'{condition}' fewer than 2 training trials. It must occur in more of them."
            )
        priority = np.random.default_rng(derive_seed(self._seed, "training")).random(usable.shape)
        ranked = np.argsort(np.where(usable, priority, 2), axis=2)
        kept = counts.min(axis=1, keepdims=True) if balanced else counts
        if (kept != counts).any():
            note(
                f"Trial counts differ, so each fold trains every condition on the smallest count "
                f"({kept.min()} to {kept.max()} trials), chosen by the seed. All trials are tested."
            )
        train = np.take_along_axis(members[None], ranked, axis=2)[:, :, : kept.max()]
        train = np.where(np.arange(kept.max()) < kept[:, :, None], train, -1)
        return Folds(train, _padded([np.flatnonzero(fold == name) for name in names]))

    @cached_property
    def _strata(self) -> list[NDArray]:
        """Units x rows, for each set of units that share a run and a size."""
        starts = self._unit_starts
        sizes = np.diff(starts, append=len(self.label))
        stratum = _codes(self.run[starts] * (len(self.label) + 1) + sizes, len(starts))
        strata = [
            starts[stratum == s, None] + np.arange(sizes[stratum == s][0])
            for s in range(stratum.max() + 1)
        ]
        labellings = math.prod(
            math.factorial(len(units))
            // math.prod(map(math.factorial, Counter(self.label[units[:, 0]].tolist()).values()))
            for units in strata
        )
        if labellings == 1:
            raise InsufficientDataError(
                "the design leaves nothing to exchange: no run has trials, or equally long blocks, "
                "of two conditions. No permutation test is valid; ask for 0 permutations."
            )
        if labellings < 40:
            note(f"The design allows only {labellings} labellings, so p can hardly be small.")
        return strata

    def require_exchanges(self) -> None:
        _ = self._strata

    def permutation(self, draw: int) -> NDArray:
        """Rows to put in place of the rows 0, 1, ...; labels and folds stay where they are."""
        generator, rows = draw_generator(self._seed, draw), np.arange(len(self.label))
        for units in self._strata:
            rows[units] = units[generator.permutation(len(units))]
        return rows

    def means(self, values: NDArray) -> NDArray:
        """From ... x trials x features to ... x conditions x features."""
        return np.add.reduceat(values, self.starts, axis=-2) / self.counts[:, None]

    def residuals(self, values: NDArray) -> NDArray:
        """Values (... x trials x features) less their condition's mean."""
        return values - self.means(values)[..., self.label, :]
