"""Measured figures beside the bounds that they must keep."""

import math
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Target:
    name: str
    value: float
    least: float = -math.inf
    most: float = math.inf

    @property
    def met(self) -> bool:
        return self.least <= self.value <= self.most

    @property
    def bounds(self) -> str:
        if self.most == math.inf:
            return "" if self.least == -math.inf else f"at least {self.least:.3g}"
        if self.least == -math.inf:
            return f"at most {self.most:.3g}"
        return f"{self.least:.3g} to {self.most:.3g}"


def report(targets: Sequence[Target]) -> int:
    """Print the targets, and return an exit code that says whether all are met."""
    width = max((len(target.name) for target in targets), default=0)
    print()
    for target in targets:
        verdict = target.bounds and ("met" if target.met else "MISSED")
        print(f"{target.name:<{width}}  {target.value:>8.3f}  {target.bounds:<16} {verdict}")
    return 0 if all(target.met for target in targets) else 1
