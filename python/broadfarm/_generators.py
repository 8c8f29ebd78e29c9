"""Seeding, for each trial, the random generators that outlive it."""

import functools
import random
import sys
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from ._reach import Reach, singleton_name

_KINDS = (random.Random, np.random.RandomState, np.random.Generator)


class Generators:
    """Those of `random`, `np.random` and PyTorch, and any that a function finds in a variable."""

    def __init__(self, reach: Reach) -> None:
        # A generator's stream follows from its variable's name, which is the same however the code was loaded.
        self.own: dict[int, tuple[Any, int]] = {}
        namesakes: Counter[str] = Counter()
        for variable in reach.variables.values():
            value = variable.value
            if type(value) in _KINDS and id(value) not in self.own and not singleton_name(value):
                namesakes[variable.name] += 1
                self.own[id(value)] = value, zlib.crc32(f"{variable.name} {namesakes[variable.name]}".encode())

    @classmethod
    def of(cls, function: Callable[..., Any]) -> "Generators":
        return cls(Reach([function], is_quick=True))

    def seed(self, seed: int) -> None:
        high, low = divmod(seed, 2**32)
        random.seed(seed)
        np.random.seed([low, high] if high else low)
        if torch := sys.modules.get("torch"):
            torch.default_generator.manual_seed(seed)
        for generator, stream in self.own.values():
            if isinstance(generator, random.Random):
                generator.seed(f"{stream} {seed}")
            elif isinstance(generator, np.random.Generator):
                bits: Any = generator.bit_generator
                bits.state = type(bits)([stream, low, high]).state
            else:
                bits = getattr(np.random, generator.get_state(legacy=False)["bit_generator"])([stream, low, high])
                generator.set_state(bits.state | {"has_gauss": 0, "gauss": 0.0})

    @contextmanager
    def borrowed(self, seed: int) -> Iterator[None]:
        """Seeds them, and later puts them back, so that the caller's own draws go on undisturbed."""
        with ExitStack() as restore:
            for generator in (random, np.random, *(generator for generator, _ in self.own.values())):
                if hasattr(generator, "getstate"):
                    restore.callback(generator.setstate, generator.getstate())
                elif hasattr(generator, "get_state"):
                    restore.callback(generator.set_state, generator.get_state(legacy=False))
                else:
                    bits = generator.bit_generator
                    restore.callback(functools.partial(setattr, bits, "state", bits.state))
            if torch := sys.modules.get("torch"):
                restore.callback(torch.set_rng_state, torch.get_rng_state())
            self.seed(seed)
            yield
