"""The table of methods. A module is imported only when a config uses its method."""

from importlib import import_module
from typing import Any

from mvconn._options import nearest
from mvconn._study.options.analysis import Analysis

METHODS = {
    "mcpa": "McpaOptions",
    "mvpd": "MvpdOptions",
    "transform": "TransformOptions",
    "fcmvpa": "FcmvpaOptions",
    "rsa": "RsaOptions",
    "group": "GroupOptions",
}


def options_model(method: str) -> type[Analysis]:
    module = "group_analysis" if method == "group" else method
    return getattr(import_module(f"mvconn._study.options.{module}"), METHODS[method])


def parse_analysis(given: Any) -> Analysis:
    if isinstance(given, Analysis):
        return given
    if not isinstance(given, dict) or "method" not in given:
        raise ValueError(f"needs the key 'method'. Choose from: {', '.join(METHODS)}.")
    method = str(given["method"])
    if method not in METHODS:
        raise ValueError(f"unknown method '{method}'. {nearest(method, list(METHODS))}")
    return options_model(method).model_validate(given)
