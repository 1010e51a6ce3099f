"""The answer of one group test, on summary values, maps or edges."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvconn._group.design import Design
from mvconn._group.prepare import PreparedTest
from mvconn._io.images import read_voxels
from mvconn._io.tables import read_table
from mvconn._report.answers import Answer, Claim, Effect, Rank, Span
from mvconn._report.context import Context, read_rows
from mvconn._report.estimate_answers import effect_label
from mvconn._report.group_words import claim_of, is_of_the_mean, quantity_of
from mvconn._report.rounding import is_known, p_is
from mvconn._report.sentences import Verdict, across, corrected_over, counted
from mvconn._study.job import read_json

_MOST_PEAKS = 4
_CHOSEN = "These peaks were chosen by the data, so they overstate the effect and have no interval."


def contrast_interval(design: Design, values: NDArray) -> Span:
    """The 95% interval of one contrast: Student's, or Welch's where variances may differ."""
    from scipy.special import stdtrit

    (weights,) = design.hypothesis.estimator
    residual = np.eye(len(values)) - design.matrix @ np.linalg.pinv(design.matrix)
    groups = np.unique(design.variance_groups or [""] * len(values), return_inverse=True)[1]
    dof = np.bincount(groups, residual.diagonal())
    parts = np.bincount(groups, weights**2) * np.bincount(groups, (residual @ values) ** 2) / dof
    half = 0.0
    if (variance := parts.sum()) > 0:
        half = stdtrit(1 / np.sum((parts / variance) ** 2 / dof), 0.975) * np.sqrt(variance)
    return float(weights @ values - half), float(weights @ values + half)


@dataclass(frozen=True)
class FinishedTest:
    context: Context
    name: str
    prepared: PreparedTest
    found: dict[str, Any]
    """Its sidecar."""

    @classmethod
    def load(cls, context: Context, name: str) -> "FinishedTest":
        prepared = PreparedTest.load(Path(context.paths.test("values", context.name, name)))
        sidecar = Path(context.settings["tests"][name]["sidecar"])
        return cls(context, name, prepared, read_json(sidecar))

    @property
    def files(self) -> dict[str, str]:
        return self.context.settings["tests"][self.name]

    @property
    def p_column(self) -> str:
        return "p_fdr" if self.found["Correction"] == "fdr" else "p_fwe"

    @cached_property
    def values(self) -> NDArray:
        return self.prepared.values()

    @property
    def has_one_effect(self) -> bool:
        return self.values.ndim == 2 and len(self.prepared.design.hypothesis.estimator) == 1

    @property
    def quantity(self) -> str:
        if not self.has_one_effect:
            return self.found["Statistic"].split()[-1]
        return quantity_of(self.context, self.prepared, self.found)

    def subject_values(self, column: int) -> dict[str, float]:
        each = zip(self.prepared.design.subjects, self.values[:, column].tolist(), strict=True)
        return {subject: value for subject, value in each if is_known(value)}

    def _effect(self, label: str, column: int, stat: float | None, p: float | None) -> Effect:
        count = len(self.values)
        if not self.has_one_effect:
            return Effect(label, np.nan if stat is None else stat, count, p=p)
        value = float(self.prepared.design.hypothesis.estimator[0] @ self.values[:, column])
        dots = self.subject_values(column) if is_of_the_mean(self.prepared) else {}
        return Effect(label, value, count, p=p, subjects=dots, chance=0.0)

    def _summary_effects(self) -> dict[int, Effect]:
        rows, given, effects = read_rows(self.files["summary"]), self.prepared.test.given, {}
        models = {row["model"] for row in rows}
        main = self.context.claim(self.found["Measure"], ()).models or ()
        is_one_of_many = len(self.context.options.model_names()) > 1 and not models <= {*main}
        several = len(models) > 1 or (is_one_of_many and not (given.minus and given.minus.model))
        for column, (row, own) in enumerate(
            zip(rows, self.prepared.described["labels"], strict=True)
        ):
            pair = f"{own['source']} {self.context.joiner} {own['target']}"
            label = effect_label((pair, own["model"], own["time"], ""), with_model=several)
            effect = self._effect(label, column, row["stat"], row[self.p_column])
            if given.null_from == "subjects":
                value = np.nan if row["effect"] is None else row["effect"]
                effect = replace(effect, value=value, n=row["n"], chance=None)
            elif self.has_one_effect and effect.p is not None and not given.blocks:
                interval = contrast_interval(self.prepared.design, self.values[:, column])
                effect = replace(effect, interval=interval)
            effects[column] = effect
        return effects

    def _read_map(self, name: str) -> NDArray:
        return read_voxels(self.files[name], self.prepared.arrays["voxels"], self.prepared.grid)[0]

    def _map_effects(self) -> dict[int, Effect]:
        stat, numbers = self._read_map("stat"), self._read_map("labels")
        peaks = {
            int(np.argmax(np.abs(stat) * (numbers == row["cluster"]))): row
            for row in read_rows(self.files["clusters"], "peak_label")[:_MOST_PEAKS]
        }
        if not peaks:
            corrected = self._read_map(self.p_column.replace("_", ""))
            order = np.lexsort((-self.prepared.evidence(stat), corrected, -self._read_map("mask")))
            peaks = {int(order[0]): {"p_corrected": self.found["SmallestCorrectedP"]}}
        places = self.prepared.grid.describe(self.prepared.arrays["voxels"][list(peaks)])
        return {
            column: self._effect(
                ", ".join(filter(None, (row.get("peak_label"), place))),
                column,
                float(stat[column]),
                row["p_corrected"],
            )
            for place, (column, row) in zip(places, peaks.items(), strict=True)
        }

    @cached_property
    def _edges(self) -> tuple[list[str], NDArray, NDArray]:
        has_direction = self.found["Directed"] and self.context.cell == "edge"
        table, link = read_table(self.files["edges"]), " → " if has_direction else " with "
        names = [*map(link.join, zip(table.cells("source"), table.cells("target"), strict=True))]
        return names, np.array(table.numbers("stat")), np.array(table.numbers(self.p_column))

    def _edge_effects(self) -> dict[int, Effect]:
        names, stat, corrected = self._edges
        order = np.lexsort((-self.prepared.evidence(stat), corrected))[:_MOST_PEAKS].tolist()
        shown = [i for i in order if corrected[i] <= self.found["Alpha"]] or order[:1]
        return {i: self._effect(names[i], i, float(stat[i]), float(corrected[i])) for i in shown}

    @cached_property
    def effects(self) -> dict[int, Effect]:
        """By their column in the subjects' values."""
        if "clusters" in self.files:
            return self._map_effects()
        return self._edge_effects() if "edges" in self.files else self._summary_effects()

    def _verdict(self, claim: Claim, counts: Sequence[int], family: tuple[int, str]) -> Verdict:
        found, share = self.found, self.found["Prevalence"]
        correction = corrected_over(family, (found["TestsInFamily"], "test"))
        if found["Correction"] == "fdr":
            correction = correction.replace("corrected", "corrected for the false discovery rate")
        scope, finding, shown_in = across(counts), claim.finding, None
        if share is not None:
            finding = f"in more than {100 * share:g}% of the population {finding}"
        elif found["Shows"].endswith("at least one subject"):
            shown_in = scope.replace("Across", "In at least one of")
        floor = found.get("SmallestPossibleP") or 0
        return Verdict(scope, finding, correction, found["Alpha"], floor, shown_in)

    def _on_summary(self) -> tuple[Claim, Verdict, str]:
        models = [own["model"] for own in self.prepared.described["labels"]]
        tested = [column for column, own in self.effects.items() if own.p is not None]
        main = self.context.claim(self.found["Measure"], ()).models
        columns = list(self.effects)
        if main and any(models[column] in main for column in tested):
            columns = [column for column in columns if models[column] in main]
        effects = [self.effects[column] for column in columns]
        signs = [
            np.sign(e.value) for e in effects if e.p is not None and e.p <= self.found["Alpha"]
        ]
        kinds = {part for column in columns for part in str(models[column]).split(" + ")}
        claim = claim_of(self.context, self.prepared, self.found, kinds, signs)
        pairs = {(own["source"], own["target"]) for own in self.prepared.described["labels"]}
        noun = "pair" if len(pairs) == len(models) else "result"
        counts = [own.n for own in effects if own.p is not None]
        verdict = self._verdict(claim, counts, (len(tested), noun))
        return claim, verdict, verdict.on(effects, self.quantity, noun)

    def _extent(self) -> tuple[tuple[int, str], int, int, NDArray]:
        """The family; how many of it, and how many clusters, are significant; their statistics."""
        found = self.found
        if "edges" in self.files:
            _, stat, corrected = self._edges
            counts = found["SignificantEdges"], found["SignificantComponents"]
            return (found["Edges"], self.context.cell), *counts, stat[corrected <= found["Alpha"]]
        peaks = np.array([row["peak"] for row in read_rows(self.files["clusters"])])
        family = found["Voxels"], self.prepared.grid.unit
        return family, found["SignificantVoxels"], found["Clusters"], peaks

    def _which(self) -> str:
        """The pair and the model behind maps or edges, unless they are what is compared."""
        sides, options = self.prepared.test.sides, self.context.options
        if len(sides) != 1 or not (sides[0].pair or len(options.comparisons()) == 1):
            return ""
        source, target = sides[0].pair or options.comparisons()[0]
        pair = source if source == target else f"{source} {self.context.joiner} {target}"
        model = " + ".join(sides[0].model or ()) if len(options.model_names()) > 1 else ""
        return f" for {effect_label((pair, model, None, ''), with_model=bool(model))}"

    def _on_places(self) -> tuple[Claim, Verdict, str]:
        (size, unit), hits, clusters, stat = self._extent()
        sides, p = self.prepared.test.sides, self.found["SmallestCorrectedP"]
        models = (sides[0].model or self.context.options.model_names()) if sides else ()
        claim = claim_of(self.context, self.prepared, self.found, models, np.sign(stat).tolist())
        named = replace(claim, finding=claim.finding + self._which())
        verdict = self._verdict(named, [len(self.values)], (size, unit))
        if not hits:
            return claim, verdict, verdict.no_evidence(f"at any {unit}", p, of_many=size > 1)
        where, rest = f"at {hits:,} of {counted(size, unit)}", ""
        parts = counted(clusters, "component" if "edges" in self.files else "cluster")
        if self.found["Correction"].startswith("cluster"):
            where = f"in {parts}, with {where.removeprefix('at ')}"
            rest = f", which says nothing of any single {unit}"
        elif "edges" not in self.files and unit != "parcel":
            where += f", in {parts}"
        numbers = f"smallest {p_is(p, self.found['Alpha'])}"
        return claim, verdict, verdict.evidence(where, numbers, rest)

    def answer(self, legend: str) -> Answer:
        if not self.found["Draws"]:
            question = claim_of(self.context, self.prepared, self.found, [None], ()).question
            sentence = "There is no answer, since nothing could be tested."
            return Answer(question, sentence, test=self.name)
        is_summary = "summary" in self.files
        claim, verdict, sentence = self._on_summary() if is_summary else self._on_places()
        is_main = is_of_the_mean(self.prepared) and self.prepared.test.takes_scores
        rank = Rank.MAIN_TEST if is_main else Rank.OTHER_TEST
        if self.name not in self.context.options.tests:
            rank = Rank.COMPARISON
        return Answer(
            claim.question,
            sentence,
            Rank.NO_ANSWER if verdict.is_powerless else rank,
            list(self.effects.values()),
            self.quantity,
            legend,
            self.name,
            self.found["Alpha"],
            chosen="" if is_summary else _CHOSEN,
        )
