"""The section of an MVPD analysis."""

from itertools import combinations

from mvconn._analyses.mvpd.cohort import pair_stem
from mvconn._analyses.mvpd.options import SURROGATES
from mvconn._config.group_test import GroupTest
from mvconn._io.file_kinds import find_map
from mvconn._report.answers import Claim
from mvconn._report.comparisons import answer_comparisons, difference
from mvconn._report.context import Context, read_rows
from mvconn._report.estimate_answers import answer_main
from mvconn._report.estimates import Group, Key, by_subject, grouped, null_histograms, overview
from mvconn._report.group_tests import draw_notes_and_tests
from mvconn._report.maps import draw_maps, read_maps
from mvconn._report.section import Section
from mvconn._report.sentences import corrected_over, joined
from mvconn._report.subject_values import draw_paired

_MOST_PAIRS = 4
_MAIN = "variance_explained"
_MODELS = {
    "ridge_cv": "ridge regression with a penalty chosen across training runs",
    "ridge_per_voxel": "ridge regression with a penalty for each target voxel",
    "reduced_rank": "reduced-rank ridge regression",
    "ridge_loo": "ridge regression with a penalty chosen by leaving out single volumes",
    "ridge": "ridge regression with a fixed penalty",
    "L2_LR": "ridge regression with a fixed penalty",
    "lasso": "the lasso",
    "OLS": "ordinary least squares",
    "PCA_LR": "least squares between principal components",
    "ICA_LR": "least squares between independent components",
    "univariate": "regression on the source's mean signal",
}
_SHARED = (
    "Dependence includes everything that two regions share: task responses, and any drift or "
    "noise that denoising leaves. It shows no direction."
)


def claims(context: Context) -> dict[str, Claim]:
    question = "Does one region's pattern predict another's from moment to moment?"
    claim = Claim(question, "the source predicted the target better than chance")
    return dict.fromkeys(("variance_explained", "r_squared"), claim)


def _maps(section: Section, context: Context, pair: tuple[str, str]) -> None:
    models, stem = context.options.model_names(), pair_stem(pair)
    file, best = (find_map(context.cohort_file(""), f"{stem}_{own}") for own in ("mean", "best"))
    if not file.exists():
        return
    means = read_maps(file, are_scores=True)
    draw_maps(
        section,
        context.settings,
        dict(zip(models, means, strict=True)),
        f"{stem}_maps",
        "variance explained",
        f"{pair[0]} to {pair[1]}: variance explained in held-out runs, unclipped, "
        f"{context.averaged}. Without coupling it is 0 or below.",
        column="model",
        one_scale=True,
        paper="MVPD Fig S1-S5",
    )
    if best.exists():
        (winners,) = read_maps(best)
        draw_maps(
            section,
            context.settings,
            {"": winners},
            f"{stem}_best",
            "",
            f"{pair[0]} to {pair[1]}: the model with the highest mean at each "
            f"{winners.space.unit}, and no colour where no model's mean is above 0. This is "
            "descriptive, and no test.",
            mask=means[0],
            levels=models,
            paper="MVPD Fig S6",
        )


def _comparison(section: Section, context: Context, groups: dict[Key, Group]) -> None:
    rows = read_rows(context.cohort_file("model_comparison.tsv"))
    if not rows:
        return
    models, label = context.options.model_names(), "variance explained"
    values = {
        f"{a} → {b}": {m: by_subject(groups[f"{a} to {b}", m, None, _MAIN]) for m in models}
        for a, b in context.options.pairs
    }
    p = {
        (f"{row['source']} → {row['target']}", row["first"], row["second"]): row["p_bonferroni"]
        for row in rows
        if row["t"] is not None
    }
    effects = [
        difference(
            pair,
            {a: own[a], b: own[b]},
            min(p[pair, a, b], p[pair, b, a]) if (pair, a, b) in p else None,
        )
        for pair, own in values.items()
        for a, b in combinations(models, 2)
    ]
    correction = corrected_over((len(effects) // len(values), "comparison"))
    if len(values) > 1:
        correction += " in each pair of regions, and not corrected over those pairs"
    tests = "Paired one-tailed t-tests, with Bonferroni's correction over a pair's comparisons"
    answer_comparisons(section, effects, label, correction, f"{tests} in both directions.")
    draw_paired(section, values, "model_comparison", label)
    section.table(rows, f"{tests} (cohort/model_comparison.tsv).", folded=True)
    section.method(
        "Models were compared across subjects by paired one-tailed t-tests with Bonferroni's "
        "correction."
    )


def _describe(section: Section, context: Context) -> None:
    options, described = context.options, []
    for model in options.models:
        given = model.model_dump(exclude_unset=True, exclude={"name", "label"}) | (
            {"epochs": model.epochs} if model.is_network else {}
        )
        if model.name in ("PCA_LR", "ICA_LR"):
            given = {"components": model.n_components}
        details = (f"{key.replace('_', ' ')} {value}" for key, value in given.items())
        kind = _MODELS.get(model.name, "a neural network" if model.is_network else "a custom model")
        described.append(f"{kind} ({', '.join([model.title, *details])})")
    unit = (
        "run"
        if options.split == 1
        else f"block ({options.split} per run, {options.gap} volumes apart)"
    )
    text = (
        "Multivariate pattern dependence predicted each target's time course from its source's "
        f"with {joined(described)}, holding out {options.leave} {unit} at a time."
    )
    section.method(text, "fang2022")
    section.method(
        "The score was the unclipped variance explained, averaged over voxels and folds; all "
        "tuning used the training runs alone."
    )
    if options.lags != [0]:
        section.method(f"Predictors had the lags {options.lags}.")
    if options.permutations and options.tested_models():
        kind = SURROGATES[options.surrogates]
        section.method(
            f"Significance came from {options.permutations} {kind} of the source within runs, "
            "each refitted in full."
        )


def _paper_figure(name: str, test: GroupTest) -> str | None:
    if not (test.minus and test.minus.model):
        return None
    return "MVPD Fig 3" if name.endswith("networks-vs-linear") else "MVPD Fig 4"


def draw(section: Section, context: Context) -> None:
    groups = grouped(context)
    main = [key for key in groups if key[3] == _MAIN]
    answer_main(section, context, groups, main, "volumes")
    overview(section, context, groups, main, "volumes")
    _describe(section, context)
    for pair in context.options.pairs[:_MOST_PAIRS]:
        _maps(section, context, pair)
    null_histograms(section, context, groups, main)
    _comparison(section, context, groups)
    if (
        any(e.p for group in groups.values() for _, e in group)
        and context.settings["recipe"].get("detrend", 1) is None
    ):
        section.caution(
            "These series were not detrended here. If they drift, their p-values are too small."
        )
    section.caution(_SHARED)
    draw_notes_and_tests(section, context, paper=_paper_figure)


def describe_sets(section: Section, context: Context) -> None:
    _describe(section, context)
    section.caution(_SHARED)
