"""Multi-connection pattern analysis (Li, Richardson & Ghuman 2017)."""

from typing import TYPE_CHECKING, Any

from mvconn.methods.mcpa._decode import McpaResult, decode

if TYPE_CHECKING:
    from mvconn.methods.mcpa._estimator import MCPAClassifier

__all__ = ["MCPAClassifier", "McpaResult", "decode"]


def __getattr__(name: str) -> Any:
    # scikit-learn takes longer to import than most analyses take to run.
    if name == "MCPAClassifier":
        from mvconn.methods.mcpa._estimator import MCPAClassifier

        return MCPAClassifier
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
