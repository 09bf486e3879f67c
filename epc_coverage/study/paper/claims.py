"""What the paper says of a figure, and the rule by which ours agrees with it or differs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from scipy.stats import fisher_exact

AGREES, DIFFERS, UNDECIDED = "agrees", "differs", "undecided"
SIGNIFICANCE, TOLERANCE = 0.05, 0.2
RULES = {
    "count": f"A count differs if Fisher's exact test, two-sided, gives p < {SIGNIFICANCE}. "
    "Otherwise it agrees or, from fewer trials than the paper's, is undecided.",
    "value": f"A value differs if it is more than {TOLERANCE:.0%} from the paper's.",
    "bound": "Where the paper gives a bound or a comparison, ours differs if it breaks that.",
}


@dataclass(frozen=True)
class Measured:
    """One of our figures, over the seeds that were run."""

    value: float
    shown: str
    # For a count, among how many.
    out_of: int | None = None


@dataclass(frozen=True)
class Claim:
    """A figure as the paper gives it."""

    shown: str
    # A key of `RULES`.
    rule: str
    judge: Callable[[Measured], str]


def count(found: int, out_of: int) -> Measured:
    return Measured(found, f"{found} of {out_of}", out_of)


def amount(value: float, form: str) -> Measured:
    return Measured(float(value), format(value, form))


def ratio(top: float, bottom: float, form: str) -> Measured:
    value = float(top / bottom)
    return Measured(value, f"{top:{form}} / {bottom:{form}} = {value:.2f}")


def counted(found: int, out_of: int) -> Claim:
    def judge(ours: Measured) -> str:
        assert ours.out_of
        table = [found, out_of - found], [int(ours.value), ours.out_of - int(ours.value)]
        if fisher_exact(table).pvalue < SIGNIFICANCE:
            return DIFFERS
        return AGREES if ours.out_of >= out_of else UNDECIDED

    return Claim(count(found, out_of).shown, "count", judge)


def about(value: float) -> Claim:
    return _claim(f"about {value:g}", "value", lambda ours: abs(ours / value - 1) <= TOLERANCE)


def under(bound: float, words: str = "") -> Claim:
    return _claim(_worded(f"under {bound:g}", words), "bound", lambda ours: ours < bound)


def over(bound: float, words: str = "", form: str = "g") -> Claim:
    return _claim(_worded(f"over {bound:{form}}", words), "bound", lambda ours: ours > bound)


def _claim(shown: str, rule: str, holds_for: Callable[[float], bool]) -> Claim:
    return Claim(shown, rule, lambda ours: AGREES if holds_for(ours.value) else DIFFERS)


def _worded(bound: str, words: str) -> str:
    """The paper's words, and the bound that we read them as."""
    return f"{words} ({bound})" if words else bound
