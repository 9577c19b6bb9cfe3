"""Our own random number generator, so that no library release can change a study's results."""

from hashlib import blake2b
from typing import TypeVar

T = TypeVar("T")

# The constants of SplitMix64: the increment of its state, and the multipliers that mix it.
GOLDEN = 0x9E3779B97F4A7C15
MIX_A = 0xBF58476D1CE4E5B9
MIX_B = 0x94D049BB133111EB
_MASK = 2**64 - 1


def derive_seed(*parts: int | str) -> int:
    """A 64-bit seed that depends on these parts alone."""
    text = "/".join(map(str, parts))
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest(), "little")


class Stream:
    """SplitMix64, the generator that the compiled kernels also use."""

    def __init__(self, seed: int) -> None:
        self.state = seed & _MASK

    def bits(self) -> int:
        """The next 64 random bits."""
        self.state = (self.state + GOLDEN) & _MASK
        z = self.state
        z = ((z ^ (z >> 30)) * MIX_A) & _MASK
        z = ((z ^ (z >> 27)) * MIX_B) & _MASK
        return z ^ (z >> 31)

    def below(self, count: int) -> int:
        """A uniform whole number in [0, count)."""
        if count > 2**32:
            # With at least 64 bits more than `count` has, the remainder has no noticeable bias.
            words = count.bit_length() // 64 + 2
            return sum(self.bits() << (64 * word) for word in range(words)) % count
        return (self.bits() * count) >> 64

    def sample(self, population: int, count: int) -> list[int]:
        """`count` distinct numbers in [0, population), by Floyd's method, sorted."""
        chosen: set[int] = set()
        for top in range(population - count, population):
            pick = self.below(top + 1)
            chosen.add(top if pick in chosen else pick)
        return sorted(chosen)

    def shuffle(self, items: list[T]) -> list[T]:
        """Shuffle the list in place by the Fisher–Yates method, and return it."""
        for k in range(len(items) - 1, 0, -1):
            other = self.below(k + 1)
            items[k], items[other] = items[other], items[k]
        return items
