"""Random streams that depend on what is drawn, never on which job draws it."""

import hashlib
import json

import numpy as np
from numpy.typing import NDArray


def derive_seed(seed: int, *names: str) -> int:
    """A seed of its own for one named thing, such as an analysis and a subject."""
    digest = hashlib.sha256(json.dumps([int(seed), *names]).encode()).digest()
    return int.from_bytes(digest[:8], "little") >> 1


def unsigned(seed: int) -> int:
    """NumPy refuses negative seeds, which are as good as any. Its other kinds pass unchanged."""
    return int(seed) % 2**64 if isinstance(seed, int | np.integer) and seed < 0 else seed


def draw_generator(seed: int, draw: int) -> np.random.Generator:
    """The generator of one permutation, the same in whichever shard it falls."""
    return np.random.default_rng(np.random.SeedSequence(unsigned(seed), spawn_key=(draw,)))


def draw_words(seed: int, draw: int, count: int) -> NDArray:
    """One draw's random 64-bit integers, where making a generator would cost more than its test."""
    return np.frombuffer(hashlib.shake_128(f"{seed} {draw}".encode()).digest(8 * count), "<u8")
