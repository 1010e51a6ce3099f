"""Names of everything under the output folder.

Each function also takes wildcards, so `paths.patterns()` is a rule's output pattern and
`paths.patterns("coupling", "01")` is one of its files.
"""

from dataclasses import dataclass

from mvconn._resources import WORKFLOW

FORMAT_VERSION = 1

STAGES = ("qc", "all_patterns", "all_fits", "all_nulls", "all_subjects", "all_groups", "report")
"""Named targets."""

_RULES = [script.stem for script in (WORKFLOW / "scripts").glob("*.py")]
RESERVED_NAMES = frozenset({"all", "figures", "regions", "work", "logs", *STAGES, *_RULES})
"""Fixed folders and targets, which therefore cannot name an analysis."""

ANY_ANALYSIS = "{analysis}"
ANY_SUBJECT = "{subject}"
ANY_TEST = "{test}"


@dataclass(frozen=True)
class Paths:
    root: str

    def result(self, *parts: str) -> str:
        return "/".join([self.root, *parts])

    def work(self, *parts: str) -> str:
        """An intermediate file, which a later release may lay out differently."""
        return self.result("work", *parts)

    def records(self, kind: str) -> str:
        return self.result(".records", kind)

    def report(self) -> str:
        return self.result("report.html")

    def methods_text(self) -> str:
        return self.result("methods.txt")

    def references(self) -> str:
        return self.result("references.bib")

    def outdated_report(self) -> str:
        return self.result("report_outdated.html")

    def log(self, *parts: str) -> str:
        return self.result("logs", *parts) + ".log"

    def voxels(self, subject: str = ANY_SUBJECT) -> str:
        return self.work("qc", f"sub-{subject}")

    def patterns(self, analysis: str = ANY_ANALYSIS, subject: str = ANY_SUBJECT) -> str:
        return self.work(analysis, f"sub-{subject}", "patterns")

    def fit(
        self, analysis: str = ANY_ANALYSIS, subject: str = ANY_SUBJECT, part: str = "{part}"
    ) -> str:
        return self.work(analysis, f"sub-{subject}", f"fit-{part}")

    def null(
        self, analysis: str = ANY_ANALYSIS, subject: str = ANY_SUBJECT, draws: str = "{draws}"
    ) -> str:
        return self.work(analysis, f"sub-{subject}", f"null-{draws}")

    def subject(self, analysis: str = ANY_ANALYSIS, subject: str = ANY_SUBJECT) -> str:
        return self.result(analysis, f"sub-{subject}")

    def summary(self, analysis: str = ANY_ANALYSIS) -> str:
        return self.result(analysis, "summary.tsv")

    def excluded(self, analysis: str = ANY_ANALYSIS) -> str:
        return self.result(analysis, "excluded.tsv")

    def account(self, analysis: str = ANY_ANALYSIS) -> str:
        return self.result(analysis, "account.tsv")

    def cohort(self, analysis: str = ANY_ANALYSIS) -> str:
        return self.result(analysis, "cohort")

    def qc(self, subject: str = ANY_SUBJECT) -> str:
        return self.result("qc", f"sub-{subject}")

    def localizer(self, name: str = "{localizer}", subject: str = ANY_SUBJECT) -> str:
        return self.result("regions", f"localizer-{name}", f"sub-{subject}")

    def grey_matter(self) -> str:
        return self.result("regions", "grey_matter_probseg.nii.gz")

    def test(self, piece: str, analysis: str = ANY_ANALYSIS, test: str = ANY_TEST) -> str:
        return self.work(analysis, f"test-{test}", piece)

    def group(self, ending: str, analysis: str = ANY_ANALYSIS, test: str = ANY_TEST) -> str:
        return self.result(analysis, "group", f"{test}_{ending}")

    def section(self, section: str = "{section}") -> str:
        return self.result("report", section)
