"""The options of `method: group`."""

from pydantic import Field

from mvconn._config.analysis import AnalysisOptions


class GroupOptions(AnalysisOptions):
    """Group tests of maps made elsewhere."""

    maps: str = Field(
        description="The maps to test. Give a sheet with the columns `subject`, `map` and "
        "optionally `condition`. Or give a path with `{subject}` in it, which is filled in for "
        "each subject that `data` names, for example in `data.participants`."
    )
    mask: str | None = Field(
        default=None,
        description="A mask of the voxels to test. By default they are those that are finite and "
        "not zero in every map.",
    )
