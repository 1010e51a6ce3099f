"""Helpers for rule declarations: settings, shards, wildcard patterns and resource requests."""

import json
import math
import re
from collections.abc import Callable, Iterable
from typing import Any

from pydantic import BaseModel

from mvconn._study.paths import FORMAT_VERSION

Wildcards = Any
Amount = float | Callable[[Wildcards], float]


def settings(**values: Any) -> str:
    """A job's `params.settings`. Snakemake reruns the job whenever this text changes."""

    def dump(model: BaseModel) -> Any:
        return model.model_dump(mode="json", by_alias=True, exclude_unset=True)

    return json.dumps({"format": FORMAT_VERSION, **values}, default=dump)


def shards(total: int, size: int) -> list[str]:
    """Shard names. Each names its own draws, so a higher total keeps the finished ones."""
    return [f"{start}-{min(start + size, total)}" for start in range(0, total, size)]


def shard_bounds(name: str) -> tuple[int, int]:
    start, stop = name.split("-")
    return int(start), int(stop)


def one_of(names: Iterable[str]) -> str:
    """A wildcard constraint that admits just these names."""
    return "|".join(map(re.escape, names)) or "(?!)"


def growing(amount: Amount) -> Callable[[Wildcards, int], int]:
    """A memory or time request that doubles on each retry."""

    def request(wildcards: Wildcards, attempt: int) -> int:
        first = amount(wildcards) if callable(amount) else amount
        return math.ceil(first) * 2 ** (attempt - 1)

    return request
