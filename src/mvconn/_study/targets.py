"""What each named target asks for. Under `only`, that is never a cohort result."""

from mvconn._study.plans.group import group_results
from mvconn._study.plans.qc import qc_results
from mvconn._study.study import Study


def subject_results(study: Study, analysis: str) -> list[str]:
    selected = set(study.selected)
    options = study.analyses[analysis]
    subjects = [subject for subject in study.subjects_of(analysis) if subject in selected]
    return [path for s in subjects for path in options.subject_results(analysis, study, s)]


def cohort_results(study: Study, analysis: str) -> list[str]:
    own = study.analyses[analysis].cohort_results(analysis, study)
    return [*own, *group_results(study, analysis)]


def analysis_results(study: Study, analysis: str) -> list[str]:
    cohort = cohort_results(study, analysis) if study.config.only is None else []
    return [*subject_results(study, analysis), *cohort]


def everything(study: Study) -> list[str]:
    paths = [path for name in study.analyses for path in analysis_results(study, name)]
    if study.config.only is None:
        paths.append(study.paths.result("report.html"))
    return [*qc_results(study), *paths]
