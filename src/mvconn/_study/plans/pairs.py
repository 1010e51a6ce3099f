"""The jobs of the pair methods."""

from collections.abc import Callable
from typing import Any

from mvconn._study.options.pair_analysis import Needs, PairAnalysis, Part
from mvconn._study.planning import Wildcards, one_of, settings, shard_bounds, shards
from mvconn._study.study import Study


class PairPlan:
    def __init__(self, study: Study) -> None:
        self._study = study
        self._analyses = study.analyses_of(PairAnalysis)
        self._parts = {name: options.parts() for name, options in self._analyses.items()}
        self._null_parts = {name: options.null_part() for name, options in self._analyses.items()}
        self.names = one_of(self._analyses)

    def _part(self, wildcards: Wildcards) -> Part:
        name = wildcards.get("part")
        if name is None:
            return self._null_parts[wildcards.analysis]
        return self._parts[wildcards.analysis][name]

    def _settings(self, wildcards: Wildcards, **own: Any) -> str:
        return settings(
            analysis=wildcards.analysis,
            subject=wildcards.subject,
            seed=self._study.config.seed,
            version=self._analyses[wildcards.analysis].VERSION,
            **own,
        )

    def fit_settings(self, wildcards: Wildcards) -> str:
        part = self._part(wildcards)
        return self._settings(wildcards, options=part.options, part=part.detail)

    def null_settings(self, wildcards: Wildcards) -> str:
        draws = shard_bounds(wildcards.draws)
        return self._settings(wildcards, options=self._part(wildcards).options, draws=draws)

    def merge_settings(self, wildcards: Wildcards) -> str:
        options = self._analyses[wildcards.analysis].settings()
        return self._settings(
            wildcards, options=options, parts=list(self._parts[wildcards.analysis])
        )

    def fits(self, wildcards: Wildcards) -> list[str]:
        analysis, subject = wildcards.analysis, wildcards.subject
        return [self._study.paths.fit(analysis, subject, part) for part in self._parts[analysis]]

    def shards(self, wildcards: Wildcards) -> list[str]:
        options = self._analyses[wildcards.analysis]
        return [
            self._study.paths.null(wildcards.analysis, wildcards.subject, draws)
            for draws in shards(options.draws(), options.shard_size)
        ]

    def subject_folders(self, wildcards: Wildcards) -> list[str]:
        name = wildcards.analysis
        return [self._study.paths.subject(name, s) for s in self._study.subjects_of(name)]

    def summary_settings(self, wildcards: Wildcards) -> str:
        options = self._study.analyses[wildcards.analysis]
        return settings(analysis=wildcards.analysis, options=options.settings())

    def need(self, pick: Callable[[Needs], Any]) -> Callable[[Wildcards], Any]:
        return lambda wildcards: pick(self._part(wildcards).needs)

    def megabytes(self, wildcards: Wildcards) -> float:
        needs = self._part(wildcards).needs
        return needs.megabytes + needs.megabytes_per_gb * self._study.gigabytes(wildcards.subject)

    def minutes(self, wildcards: Wildcards) -> float:
        needs = self._part(wildcards).needs
        return needs.minutes + needs.minutes_per_gb * self._study.gigabytes(wildcards.subject)
