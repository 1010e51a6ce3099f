"""Prints config/README.md from the options models: `make docs`."""

import json
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from mvconn._analyses import METHODS, method_named
from mvconn._config.analysis import AnalysisOptions
from mvconn._config.config import Config
from mvconn._config.selection import PatternOptions

_INTRODUCTION = """# Options

Generated from the config models by `make docs`. Unknown keys are errors. The
[tutorial](../docs/tutorial.md) explains a first config, and [examples/](examples) has each
paper's settings. A method takes the options of [AnalysisOptions](#analysisoptions) and, unless it
is `group`, those of [PatternOptions](#patternoptions) that make sense for it.

The entries are brief. The [methods' pages](../docs/methods.md) explain their terms, and
[Inputs](../docs/inputs.md) those of data, quality control, denoising and regions. A default of
`null` means that the option is not set, and its entry says what happens then. FD is framewise
displacement, FWHM the full width at half maximum of a smoothing kernel, and PCA principal
component analysis. A null distribution, or null for short, holds the scores to expect without an
effect, and each draw adds one score to it.
"""


def options_model(method: str) -> type[BaseModel]:
    return method_named(method).options_model


def _within(annotation: Any) -> Iterator[Any]:
    yield annotation
    for part in () if get_origin(annotation) is Literal else get_args(annotation):
        yield from _within(part)


def _nested(field: FieldInfo) -> list[type[BaseModel]]:
    return [
        own
        for own in _within(field.annotation)
        if isinstance(own, type) and issubclass(own, BaseModel)
    ]


def models() -> list[type[BaseModel]]:
    found: list[type[BaseModel]] = [
        Config,
        AnalysisOptions,
        PatternOptions,
        *map(options_model, METHODS),
    ]
    for model in found:
        found += dict.fromkeys(
            own
            for field in model.model_fields.values()
            for own in _nested(field)
            if own not in found
        )
    return found


def _row(name: str, field: FieldInfo) -> str:
    default = (
        "required"
        if field.is_required()
        else ""
        if isinstance(field.default, BaseModel)
        else f"`{json.dumps(field.default)}`"
    )
    choices = [
        f"`{value}`"
        for own in _within(field.annotation)
        if get_origin(own) is Literal
        for value in get_args(own)
    ]
    text = str(field.description)
    if len(choices) > 1 and not all(choice in text for choice in choices):
        text += f" Values: {', '.join(choices)}."
    text += "".join(f" See [{own.__name__}](#{own.__name__.lower()})." for own in _nested(field))
    return f"| `{name}` | {default} | {text} |"


def reference() -> str:
    lines, titles = (
        [_INTRODUCTION],
        {options_model(method): f" Use `method: {method}`." for method in METHODS},
    )
    for model in models():
        shared = [
            base
            for base in (PatternOptions, AnalysisOptions)
            if issubclass(model, base) and model is not base
        ]
        inherited = shared[0].model_fields if shared else {}
        lines += [
            f"## {model.__name__}\n",
            f"{model.__doc__}{titles.get(model, '')}\n",
            "| Option | Default | Meaning |",
            "|---|---|---|",
        ]
        lines += [
            _row(name, field)
            for name, field in model.model_fields.items()
            if name not in inherited or field.default != inherited[name].default
        ]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    print(reference(), end="")
