"""What the subjects' matrices and searchlight maps say without a test across subjects."""

import numpy as np
from numpy.typing import NDArray

from mvconn._io.images import read_header, read_voxels
from mvconn._report.answers import Answer, Effect, Rank, mean_effect
from mvconn._report.context import Context
from mvconn._report.rounding import ALPHA
from mvconn._report.section import Section
from mvconn._report.sentences import BY_CHANCE, UNDECIDED, counted, description
from mvconn._results.networks import KIND, read_network
from mvconn._results.sets import averaged_items
from mvconn._results.subject import Item, SubjectResults

_LEGEND = "A subject's value is the mean over all its scored {} or searchlight centres."
_ALL_PAIRS = "all pairs of "
_OWN_P = (
    " A subject counts as significant if any of its own p-values is, after correction over that "
    "one matrix or map by the maximum statistic. Those p-values are in its folder."
)


def scored_in_sets(context: Context) -> str:
    return "pairs of regions" if context.cell == "edge" else f"{context.cell}s"


def _like(subject: SubjectResults, item: Item, desc: str | None) -> list[Item]:
    labels = {"source": item.source, "target": item.target, "model": item.model}
    return subject.find(item.kind, item.measure, desc, **labels)


def _corrected(subject: SubjectResults, item: Item) -> NDArray:
    """The subject's own p-values, one for each pair or centre; none without permutations."""
    if not (found := _like(subject, item, "pfwe")):
        return np.array([])
    if item.kind == KIND:
        own = read_network(subject, found[0])
        p = own.values if own.directed or not own.one_set else np.triu(own.values)
    else:
        grid = read_header(path := str(subject.path(found[0]))).grid
        p = read_voxels(path, np.arange(grid.size), grid)[0]
    return p[p > 0]


def _is_significant(p: NDArray) -> NDArray:
    return p <= ALPHA * (1 + 1e-6)  # maps have single precision


def _effect(context: Context, item: Item, p: list[NDArray], *, with_model: bool) -> Effect:
    ends = f" {context.joiner.replace('to', '→')} ".join(map(str, (item.source, item.target)))
    label = f"{_ALL_PAIRS}{item.source}" if item.source == item.target else ends
    label += f" by {item.model}" * with_model + f" in {item.desc}" * bool(item.desc)
    means = {
        subject.subject: subject.sidecar(own)["Overview"].get("mean")
        for subject in context.results
        for own in _like(subject, item, item.desc)
    }
    passed = (sum(bool(_is_significant(own).any()) for own in p), len(p)) if p else None
    return mean_effect(label, means, passed=passed)


def _own_tests(whom: str, quantity: str, effect: Effect, p: list[NDArray], unit: str) -> str:
    level = f"p ≤ {ALPHA:g}, corrected over all {unit}s"
    (hits, count), found = effect.passed or (0, 0), f"the {quantity} was significant"
    name = effect.label.removeprefix(_ALL_PAIRS)
    if not hits:
        return f"{whom}, {found} at no {unit} of {name} ({level}), {UNDECIDED}."
    if count == 1:
        share = f"{_is_significant(p[0]).sum():,} of {counted(len(p[0]), unit)}"
        return f"{whom}, {found} at {share} of {name} ({level})."
    return (
        f"Tested one by one, {found} at some {unit} of {name} in {hits} of {count} "
        f"subjects (each subject's {level}; {BY_CHANCE})."
    )


def answer_sets(section: Section, context: Context) -> None:
    every = list(averaged_items(context.results[0]).values())
    measure = next(
        m.name for m in context.method.measures if any(i.measure == m.name for i in every)
    )
    items = [item for item in every if item.measure == measure]
    models, quantity = {item.model for item in items}, context.label(measure)
    p = [[own for s in context.results if len(own := _corrected(s, item))] for item in items]
    effects = [
        _effect(context, item, own, with_model=len(models) > 1)
        for item, own in zip(items, p, strict=True)
    ]
    count, rank = len(context.results), Rank.DESCRIPTION
    whom = f"In sub-{context.results[0].subject}" if count == 1 else f"In {count} subjects"
    if tested := [index for index, own in enumerate(effects) if own.passed]:
        best = max(tested, key=lambda index: (effects[index].passed or (0,))[0])
        unit = context.cell.replace("edge", "pair") if items[best].kind == KIND else "centre"
        sentence, rank = _own_tests(whom, quantity, effects[best], p[best], unit), Rank.OWN_TESTS
        if len(tested) > 1:
            sentence = f"{sentence[:-1]}; p is not corrected over the {len(tested)} results."
    else:
        sentence = description(
            effects, f"mean {quantity}", whom, "and hides any differences between places"
        )
    question = context.claim(measure, models).question
    legend = _LEGEND.format(scored_in_sets(context)) + _OWN_P * bool(tested)
    section.answer(Answer(question, sentence, rank, effects, f"mean {quantity}", legend))
