"""MVPD across subjects: which model predicts best, overall and at each voxel."""

from itertools import permutations
from pathlib import Path

import numpy as np

from mvconn._analyses.mvpd.options import MvpdOptions
from mvconn._errors import InputError, note
from mvconn._group.values import common_space, subject_map
from mvconn._io.images import write_map
from mvconn._io.tables import write_table
from mvconn._options import entity
from mvconn._pairs.paired import paired_t, t_tests
from mvconn._results.subject import SubjectResults
from mvconn._study.job import write_json

_MEASURE = "variance_explained"


def pair_stem(pair: tuple[str, str]) -> str:
    return f"source-{entity(pair[0])}_target-{entity(pair[1])}"


def _write_maps(
    subjects: list[SubjectResults], pair: tuple[str, str], models: list[str], folder: Path
) -> None:
    try:
        grid, voxels = common_space([(subject, pair) for subject in subjects])
    except InputError:
        note(
            f"{pair[0]} to {pair[1]}: the subjects share no target voxels, so there are no mean "
            "maps."
        )
        return
    maps = np.array(
        [
            [subject_map(s, _MEASURE, model, pair, voxels, grid) for model in models]
            for s in subjects
        ],
        np.float32,
    )
    means, stem = maps.mean(axis=0), pair_stem(pair)
    write_map(folder / f"{stem}_mean{grid.suffix}", means, voxels, grid)
    write_json(
        folder / f"{stem}_mean.json",
        {"Measure": _MEASURE, "Volumes": models, "Subjects": len(subjects)},
    )
    if len(models) < 2:
        return
    best = np.nan_to_num(means, nan=-np.inf).argmax(axis=0)
    has_winner = (means > 0).any(axis=0)  # elsewhere the highest score is only the least harm
    levels = np.where(has_winner, best + 1, 0)
    write_map(folder / f"{stem}_best{grid.suffix}", levels, voxels, grid, dtype=np.uint8)
    write_json(
        folder / f"{stem}_best.json",
        {"Levels": dict(enumerate(models, start=1)), "Descriptive": True},
    )
    if len(subjects) > 1:
        margins = paired_t(np.take_along_axis(maps, best[None, None], axis=1) - maps)
        lowest = np.where(np.isnan(margins), np.inf, margins).min(axis=0)
        write_map(
            folder / f"{stem}_bestMargin{grid.suffix}",
            np.where(has_winner & np.isfinite(lowest), lowest, 0),
            voxels,
            grid,
        )


def compare(subjects: list[SubjectResults], options: MvpdOptions, folder: Path, seed: int) -> None:
    models, rows = options.model_names(), []
    for pair in options.pairs:
        scores = {
            m: np.array([s.estimate(_MEASURE, m, pair).value for s in subjects]) for m in models
        }
        if len(subjects) > 1:
            tests = t_tests(
                {(a, b): scores[a] - scores[b] for a, b in permutations(models, 2)}, tails=1
            )
            rows += [{"source": pair[0], "target": pair[1], **row} for row in tests]
        if subjects[0].find("map", "mask", source=pair[0], target=pair[1]):
            _write_maps(subjects, pair, models, folder)
    if rows:
        write_table(folder / "model_comparison.tsv", rows)
