"""Checks of the BOLD runs that an analysis selects: their denoising, events and grids."""

from collections.abc import Iterator
from contextlib import suppress

from mvconn._config.first_level import FirstLevel
from mvconn._config.selection import PatternOptions
from mvconn._errors import InputError, note
from mvconn._inputs.bold.checks import (
    events_of,
    grid_problems,
    usable_runs,
)
from mvconn._inputs.bold.cleaning import NO_CONFOUNDS, note_earlier_denoising
from mvconn._inputs.bold.foresight import planned_cleaning
from mvconn._inputs.bold.space_checks import (
    cohort_space_problems,
    require_geometry,
    with_checked_meshes,
)
from mvconn._inputs.planned import Row, require_contrast
from mvconn._inputs.regions.checks import require_on_grid
from mvconn._io.events import Event
from mvconn._io.sources import Run
from mvconn._study.study import Analysis, Study


def _checked_events(
    first_level: FirstLevel, study: Study, run: Run, blocks: str | int, *, needed: bool
) -> list[Event]:
    recipe = study.recipes[first_level.denoise]
    if needed and run.events is None:
        raise InputError(
            f"{run.bold}: it has no events file. Give one in the sheet or in `data.bids`, or "
            "leave the run out with `use`."
        )
    if run.denoised is not None:
        note_earlier_denoising(recipe)
    has_task = run.events is not None and (needed or recipe.regress_task)
    events = events_of(study, run, first_level, blocks) if has_task else []
    is_series = isinstance(first_level, PatternOptions) and first_level.OBSERVATIONS == "series"
    planned_cleaning(study, run, first_level.denoise, None if is_series else len(events))
    return events


def _warn_of_no_confounds(study: Study, denoise: str) -> None:
    runs = (run for own in study.inputs.runs.values() for run in own)
    is_sheet = study.config.data.fmriprep is None  # an fMRIPrep folder has its own warning
    has_none = study.remembered("no confounds", lambda: not any(run.confounds for run in runs))
    if is_sheet and study.recipes[denoise].motion and has_none:
        note(NO_CONFOUNDS)


def space_problems(analysis: Analysis[PatternOptions]) -> Iterator[str]:
    options, study, runs = analysis.options, analysis.study, []
    selected = set() if study.config.demo else set(study.selected)
    with suppress(InputError):  # a file that cannot be read is reported on its own
        for subject in (subject for subject in analysis.subjects if subject in selected):
            for run in usable_runs(study, subject):
                if options.takes(run.entities):
                    runs.append((subject, run, study.header(run.bold).grid))
        yield from cohort_space_problems(options, study, runs)


def run_rows(options: PatternOptions, study: Study, subject: str) -> Iterator[Row]:
    every = usable_runs(study, subject)
    runs = [run for run in every if options.takes(run.entities)]
    for key, localizer in study.localizers_behind(options.regions()).items():
        if own := [run for run in every if localizer.use.admits(run.entities)]:
            events = [
                e
                for run in own
                for e in _checked_events(localizer, study, run, "none", needed=True)
            ]
            require_contrast(key, localizer, events)
            for problem in grid_problems(study, [*runs[:1], *own]):
                raise InputError(problem)
    if runs:
        for problem in grid_problems(study, runs):
            raise InputError(problem)
        space = with_checked_meshes(study, study.header(runs[0].bold).grid, runs[0].midthickness)
        require_geometry(options, study, space)
        require_on_grid(options, study, subject, space)
    problems, needed = [], options.needs_events()
    for run in runs:
        try:
            events = _checked_events(options, study, run, options.blocks, needed=needed)
        except InputError as error:
            problems.append(str(error))
            continue
        if options.use.admits(run.entities):
            yield from [(run, e.label, e.block) for e in events] if needed else [(run, None, None)]
    if problems:
        raise InputError(*problems)
    _warn_of_no_confounds(study, options.denoise)
