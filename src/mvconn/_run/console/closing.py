"""The lines that end a run. They are made inside Snakemake, which knows what is up to date."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import compress
from pathlib import Path
from statistics import fmean
from typing import Any

from mvconn._labels import listed
from mvconn._report.rounding import number
from mvconn._run.console.text import abridged, counted
from mvconn._run.skips import SKIPPED, skips
from mvconn._study.job import read_json, skip_reason
from mvconn._study.paths import STAGES
from mvconn._study.study import Analysis, Study

_MOST_FINDINGS = 3
_MOST_EXCLUSIONS = 5


def inform_console(study: Study, workflow: Any) -> None:
    """Without our logger, as under plain `snakemake`, this does nothing."""
    for handler in workflow.logger_manager.get_log_handlers():
        if hasattr(handler, "last_event"):
            handler.send({"kind": "targets", "names": ["all", "figures", *STAGES, *study.analyses]})
            handler.last_event = lambda: results_event(study, _up_to_date(workflow))


def _up_to_date(workflow: Any) -> set[Path]:
    """Of the files that were asked for. Any other may be left from other options."""
    dag, reruns = workflow.dag, workflow.globals.get("reruns")
    judged = reruns.changes if reruns else ()  # none, where the job graph could not be built
    jobs = [j for j in judged if j in dag.jobs and (dag.finished(j) or not dag.needrun(j))]
    return {Path(file) for job in jobs for file in job.output}


def results_event(study: Study, current: set[Path]) -> dict[str, Any]:
    """`current` are the outputs that may be told of."""
    lines = [line for own in study.analyses.values() for line in _main_results(own, current)]
    event: dict[str, Any] = {"kind": "results", "lines": lines + _exclusions(study, current)}
    root = Path(study.paths.root)
    for page in (root / "figures/index.html", root / "report.html"):
        if page in current:
            event["report"] = str(page.absolute())
    if current:
        event["folder"] = str(root.absolute())
    return event | {"logs": str(root.absolute() / "logs")}


def _report_section(folder: Path) -> dict[str, Any]:
    from mvconn._report.section import CONTENT

    return read_json(folder / CONTENT)


def _main_results(analysis: Analysis[Any], current: set[Path]) -> Iterator[str]:
    """The report's own answers: the first, those of further group tests, and what was skipped."""
    if (folder := Path(analysis.study.paths.section(analysis.name))) in current:
        section = _report_section(folder)
        found, cautions = section["findings"], len(section["cautions"])
        has_result = [SKIPPED not in text for text in found]
        found, answers = [*compress(found, has_result)], compress(section["answers"], has_result)
        tests = [own["test"] in analysis.options.tests for own in answers]
        shown = [*found[:1], *compress(found[1:], tests[1:])][:_MOST_FINDINGS]
    else:
        found, cautions = _means(analysis, current), 0
        shown = found[:_MOST_FINDINGS]
    more = {"more result": len(found) - len(shown), "caution": cautions}
    if shown and (left := [counted(count, noun) for noun, count in more.items() if count]):
        shown[-1] += f" ({' and '.join(left)} not shown.)"
    for index, text in enumerate([*shown, *abridged([*skips(analysis, current)], _MOST_FINDINGS)]):
        yield f"  {text}" if index else f"{analysis.name}: {text}"


def _subject_folders(analysis: Analysis[Any], current: set[Path]) -> dict[str, Path]:
    folders = {s: Path(analysis.study.paths.subject(analysis.name, s)) for s in analysis.subjects}
    return {subject: folder for subject, folder in folders.items() if folder in current}


def _means(analysis: Analysis[Any], current: set[Path]) -> list[str]:
    """For a run that stops short of the report."""
    from mvconn._results.subject import SubjectResults

    values = defaultdict(list)
    for folder in _subject_folders(analysis, current).values():
        for own in SubjectResults.load(folder).estimates:
            is_known = own.value is not None and math.isfinite(own.value)
            if is_known and own.measure == analysis.default_measure and own.time is None:
                pair = f" {analysis.joiner} ".join(filter(None, (own.source, own.target)))
                values[f"{pair} ({own.model})" if own.model else pair].append(own.value)
    if not values:  # the default measure may need data that a failed demo never made
        return []
    label = analysis.measure(analysis.default_measure).label
    return [
        f"{what}: {label} {number(fmean(own))}{' on average' if own[1:] else ''} in "
        f"{counted(len(own), 'subject')}."
        for what, own in values.items()
    ]


def _excluded_runs(study: Study, current: set[Path]) -> list[str]:
    from mvconn._io.tables import read_table

    if (file := Path(study.paths.result("qc", "runs.tsv"))) not in current:
        return []
    table, lines = read_table(file), []
    columns = [key for key in ("session", "task", "acq", "dir", "run") if key in table]
    for cells in zip(*map(table.cells, table.columns), strict=True):
        row = dict(zip(table.columns, cells, strict=True))
        if row["included"] == "false":
            run = "".join(f", {key} {row[key]}" for key in columns if row[key] != "n/a")
            lines.append(f"Excluded: sub-{row['subject']}{run}: {row['reason']}")
    return lines


def _exclusions(study: Study, current: set[Path]) -> list[str]:
    """Whole subjects come before single runs."""
    left_out: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name, analysis in study.analyses.items():
        folders = _subject_folders(analysis, current)
        reasons = {subject: skip_reason(folder) for subject, folder in folders.items()}
        if (section := Path(study.paths.section(name))) in current:
            rows = _report_section(section)["exclusions"]
            reasons |= {row["what"].removeprefix("sub-"): row["reason"] for row in rows}
        for subject, reason in reasons.items():
            if reason is not None:
                left_out[subject, reason.removeprefix(f"sub-{subject}, ")].append(name)
    lines = [f"Excluded from {listed(own)}: sub-{s}: {why}" for (s, why), own in left_out.items()]
    if study.inputs.without_runs and Path(study.paths.result("qc", "runs.tsv")) in current:
        names = listed(f"sub-{subject}" for subject in study.inputs.without_runs)
        lines.append(f"Excluded: {names}: no matching run")
    lines += _excluded_runs(study, current)
    if len(lines) > _MOST_EXCLUSIONS:
        more = len(lines) - _MOST_EXCLUSIONS + 1
        lines[-more:] = [f"{more} more exclusions are in qc/runs.tsv and each excluded.tsv."]
    is_complete = Path(study.paths.result("report.html")) in current
    return lines or (["Nobody was excluded."] if is_complete else [])
