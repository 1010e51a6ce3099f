"""What the report says of a connectome, besides what it says of any set of regions."""

from mvconn._report.answers import Claim
from mvconn._report.context import Context
from mvconn._report.rounding import number
from mvconn._report.section import Section
from mvconn._results.networks import KIND


def claims(context: Context) -> dict[str, Claim]:
    question = "Which regions' time series rise and fall together?"
    return {"fisher_z": Claim(question, "the regions' time series correlated positively")}


def _shrinkage(context: Context) -> str:
    amounts = [
        results.sidecar(item)["Shrinkage"]
        for results in context.results
        for item in results.items
        if (item.kind, item.model, item.measure) == (KIND, "partial", "fisher_z")
    ]
    return " to ".join(dict.fromkeys(map(number, (min(amounts), max(amounts)))))


def describe_sets(section: Section, context: Context) -> None:
    options, by_events = context.options, context.options.needs_events()
    section.method(
        "Each node's series was the mean over its region, centred within each run. Pearson "
        "correlations between all nodes were transformed to Fisher z."
    )
    if options.conditions is not None:
        how = (
            "with each volume weighted by that condition's expected response"
            if by_events
            else f"from the runs of that {options.conditions_from}"
        )
        section.method(f"Each condition had its own matrix, {how}.")
    if by_events and not context.settings["recipe"].get("regress_task"):
        section.caution(
            "Task responses were not regressed out, so nodes that respond to the same events "
            "correlate without being connected. `regress_task` in the recipe removes them."
        )
    if "partial" not in options.models:
        return
    is_auto = options.shrinkage == "auto"
    section.method(
        "Partial correlations came from the inverse of the correlation matrix, shrunk towards the "
        f"identity by {_shrinkage(context)}{' (the Ledoit-Wolf estimate)' if is_auto else ''}."
    )
    if is_auto:
        section.caution(
            "Fewer volumes bring more shrinkage, and so smaller partial correlations. Where groups "
            "or conditions differ in their volumes, set `shrinkage` to one number for all."
        )
