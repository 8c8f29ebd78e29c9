"""Seeding, for each trial, the random generators that outlive it."""

import functools
import logging
import pickle
import random
import sys
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from ._reach import CachedFunction, Reach, Variable, mentions, singleton_name, wrapped_by

_KINDS = (random.Random, np.random.RandomState, np.random.Generator)
_DRAWING_WORDS = frozenset({"random", "rvs", "sample"})


def _size(store: Variable) -> int:
    """Of a cache: a cached function, a dict, or a global that is None until its first use."""
    if store.value is None:
        return vars(store.owner).get(store.name) is not None
    return len(store.value) if isinstance(store.value, dict) else store.value.cache_info().currsize


@functools.cache
def _warn_once(name: str) -> None:
    # Not by `warnings`, whose filters could hide it or fail the trial.
    logging.getLogger("broadfarm").warning(
        "warning: `%s` was filled in a trial that drew random numbers. If it keeps some for other trials, they "
        "depend on which ran first; fill it before `run` and `solve`, or from a generator with a seed of its own",
        name,
    )


class Generators:
    """Those of `random`, `np.random` and PyTorch, and any that a function finds in a variable."""

    def __init__(self, reach: Reach) -> None:
        self.reach = reach
        self.stores = [
            one
            for one in reach.variables.values()
            if issubclass(type(one.value), (dict, CachedFunction)) or (one.value is None and one.owner is not None)
        ]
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

    def _seed(self, seed: int) -> None:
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

    def _states(self) -> Iterator[tuple[Callable[[Any], Any], Any]]:
        """Each generator's state, with the function that sets it."""
        for generator in (random, np.random, *(generator for generator, _ in self.own.values())):
            if hasattr(generator, "getstate"):
                yield generator.setstate, generator.getstate()
            elif hasattr(generator, "get_state"):
                yield generator.set_state, generator.get_state(legacy=False)
            else:
                yield functools.partial(setattr, generator.bit_generator, "state"), generator.bit_generator.state

    def _have_drawn(self, seed: int) -> bool:
        """Since they got this seed. It seeds them again."""
        present = pickle.dumps([state for _, state in self._states()])
        self._seed(seed)
        return present != pickle.dumps([state for _, state in self._states()])

    def _may_hold_draws(self, store: Variable) -> bool:
        if (cached := wrapped_by(store.value)) is not None:
            fillers = [cached]
        else:
            fillers = [one for one in self.reach.functions() if store.name in mentions(one.__code__).words]
        reach = Reach(fillers, is_quick=True)
        return bool(reach.words & _DRAWING_WORDS) or any(type(value) in _KINDS for value in reach.objects.values())

    @contextmanager
    def seeded(self, seed: int) -> Iterator[None]:
        """For one trial. Warns if it may have kept its draws, since later trials would then depend on its seed."""
        self._seed(seed)
        sizes = list(map(_size, self.stores))
        yield
        grown = [store for store, size in zip(self.stores, sizes, strict=True) if _size(store) > size]
        if grown and self._have_drawn(seed):
            self.stores = [store for store in self.stores if store not in grown]
            for name in dict.fromkeys(map(str, filter(self._may_hold_draws, grown))):
                _warn_once(name)

    @contextmanager
    def borrowed(self, seed: int) -> Iterator[None]:
        """Seeds them, and later puts them back, so that the caller's own draws go on undisturbed."""
        with ExitStack() as restore:
            for set_state, state in self._states():
                restore.callback(set_state, state)
            if torch := sys.modules.get("torch"):
                restore.callback(torch.set_rng_state, torch.get_rng_state())
            with self.seeded(seed):
                yield
