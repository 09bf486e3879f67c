"""The types of value that files and flags hold, with messages that name the cure."""

from __future__ import annotations

import contextlib
import difflib
import math
import re
import reprlib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from epc_coverage.errors import UNPRINTABLE, InputError
from epc_coverage.geometry.grid import SLACK
from epc_coverage.geometry.polygon import Polygon, area, crosses_itself

Validator = Callable[[Any], Any]
Schema = dict[str, Any]
_V = TypeVar("_V", bound=Validator)
_SECONDS_PER_UNIT = {"s": 1, "m": 60, "h": 3600, "d": 86400}
# Products and quotients of a few such numbers stay finite.
_SMALLEST, _LARGEST = 1e-12, 1e12
MAX_CORNERS = 10_000
# Every cell near the robot is tested against every edge of its tool at every step.
_MAX_TOOL_CORNERS = 100
# A wide map frame, such as UTM, reaches 1e7. Much further out, floats lose the millimetres.
_FURTHEST = 1e8
_NAMESPACE = "(?!.*__)[A-Za-z][A-Za-z0-9_]{0,63}"


def with_schema(**schema: Any) -> Callable[[_V], _V]:
    """Decorates a validator with the JSON Schema of its value's usual spelling."""

    def attach(validator: _V) -> _V:
        vars(validator)["schema"] = schema
        return validator

    return attach


def schema_of(validator: Validator) -> Schema:
    return getattr(validator, "schema", {})


class BadValueError(Exception):
    """A value that a file may not hold. The reader adds the file's name."""

    def __init__(self, problem: str, cure: str, key: str | None = None) -> None:
        super().__init__(problem)
        self.cure = cure
        self.place = "" if key is None else f".{key}"


def validate(validator: Validator, value: Any, source: Path | str) -> Any:
    """The cleaned value, or an `InputError` for its first fault."""
    try:
        return validator(value)
    except BadValueError as fault:
        raise InputError(source, fault.place.removeprefix("."), str(fault), fault.cure) from None


def suggest(word: str, known: Iterable[str]) -> str:
    options = list(known)
    nearest = difflib.get_close_matches(word.lower(), options, n=1, cutoff=0.5)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Use one of: {', '.join(options)}."


def mapping(
    keys: Mapping[str, Validator], required: Iterable[str] = (), ignore_unknown: bool = False
) -> Validator:
    def check(value: Any) -> Any:
        if not isinstance(value, dict):
            raise BadValueError(f"{_shown(value)} has no keys", f"Use: {', '.join(keys)}.")
        for key in value:
            if key not in keys and not ignore_unknown:
                raise BadValueError("unknown key", suggest(key, keys), key)
        for key in required:
            if key not in value:
                raise BadValueError("is missing", f"Add '{key}:' with its value.", key)
        return {key: _at(key, keys[key], entry) for key, entry in value.items() if key in keys}

    return check


def list_of(item: Validator, example: str, fewest: int = 0, most: float = math.inf) -> Validator:
    def check(value: Any) -> tuple[Any, ...]:
        items = [] if value is None else value
        if not isinstance(items, list):
            raise BadValueError(f"{_shown(value)} is not a list", f"Write it like {example}.")
        if not fewest <= len(items) <= most:
            raise BadValueError(f"has {len(items):,} entries", f"Write it like {example}.")
        return tuple(_at(position, item, entry) for position, entry in enumerate(items))

    # A key with nothing after it is an empty list.
    schema: Schema = (
        {"type": "array", "minItems": fewest} if fewest else {"type": ["array", "null"]}
    )
    if most < math.inf:
        schema["maxItems"] = most
    return with_schema(**schema, items=schema_of(item))(check)


def _at(place: str | int, check: Validator, value: Any) -> Any:
    try:
        return check(value)
    except BadValueError as fault:
        fault.place = (f"[{place}]" if isinstance(place, int) else f".{place}") + fault.place
        raise


@with_schema(type="number")
def number(value: Any) -> float:
    try:
        result = float(value.replace("\N{MINUS SIGN}", "-") if isinstance(value, str) else value)
    except (TypeError, ValueError):
        cure = _comma_cure(value) or "Write a number without a unit."
        raise BadValueError(f"{_shown(value)} is not a number", cure) from None
    if not abs(result) <= _LARGEST:
        raise BadValueError(f"{_shown(value)} is out of range", "Write an ordinary, finite number.")
    return result


@with_schema(type=["number", "string"], pattern=r"^[-+]?[0-9.]+([eE][-+]?[0-9]+)? *[smhd]?$")
def seconds(value: Any) -> float:
    text = str(value).strip()
    unit = _SECONDS_PER_UNIT.get(text[-1:])
    try:
        return number(text[:-1]) * unit if unit else number(text)
    except BadValueError:
        raise BadValueError(
            f"{_shown(value)} is not a usable time",
            _comma_cure(value) or "Write seconds, up to 1e12, or like 90s, 15m, 1.5h or 1d.",
        ) from None


def _comma_cure(value: Any) -> str | None:
    comma = isinstance(value, str) and re.search(r"\d,\d", value)
    return "Use a decimal point, not a comma, and no separator of thousands." if comma else None


def limited(parse: Validator, allowed: Callable[[float], bool], wanted: str) -> Validator:
    def check(value: Any) -> Any:
        result = parse(value)
        if not allowed(result):
            raise BadValueError(f"{value} is out of range", f"Use {wanted}.")
        return result

    return check


def bounded(
    base: Validator,
    wanted: str,
    lowest: float,
    highest: float = math.inf,
    *,
    exclusive: bool = False,
) -> Validator:
    """A range that is stated once, for both the check and the schema."""

    def allowed(value: float) -> bool:
        return lowest < value < highest if exclusive else lowest <= value <= highest

    words = ("exclusiveMinimum", "exclusiveMaximum") if exclusive else ("minimum", "maximum")
    ends = zip(words, (lowest, highest), strict=True)
    limits = {word: end for word, end in ends if math.isfinite(end)}
    return with_schema(**schema_of(base), **limits)(limited(base, allowed, wanted))


def between(lowest: float, highest: float, unit: str, base: Validator = number) -> Validator:
    return bounded(base, f"{lowest:g} to {highest:g} {unit}", lowest, highest)


positive = bounded(number, "an ordinary number above 0", _SMALLEST)
not_negative = bounded(number, "0 or more", 0)
fraction = bounded(number, "a number from 0 to 1", 0, 1)
period = bounded(seconds, "an ordinary time above 0", _SMALLEST)
coordinate = bounded(number, "metres, at most 1e8", -_FURTHEST, _FURTHEST)
corner = list_of(coordinate, "[x, y]", 2, 2)
polygon = list_of(
    corner, f"[[0, 0], [4, 0], [4, 3]], with 3 corners to {MAX_CORNERS:,}", 3, MAX_CORNERS
)
line = list_of(corner, f"[[0, 5], [3, 5]], with 2 points to {MAX_CORNERS:,}", 2, MAX_CORNERS)
_BOX = list_of(coordinate, "[left, bottom, right, top]", 4, 4)


@with_schema(**schema_of(_BOX))
def rectangle(value: Any) -> tuple[float, ...]:
    x0, y0, x1, y1 = _BOX(value)
    if x0 == x1 or y0 == y1:
        cure = "Give two opposite corners, like [0, 0, 4, 3], or use 'line' or 'point'."
        raise BadValueError("encloses no area", cure)
    return min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)


_BAR = "[[0.1, -0.15], [0.11, -0.15], [0.11, 0.15], [0.1, 0.15]]"
_OUTLINE = list_of(corner, f"{_BAR}, with 3 to {_MAX_TOOL_CORNERS} corners", 3, _MAX_TOOL_CORNERS)


@with_schema(**schema_of(_OUTLINE))
def footprint(value: Any) -> Polygon:
    corners: Polygon = _OUTLINE(value)
    if crosses_itself(corners):
        raise BadValueError("has edges that cross", "List the corners in order round the outline.")
    if area(corners) < SLACK:
        raise BadValueError("encloses no area", f"Give even a thin bar some depth, like {_BAR}.")
    return corners


def whole_number(lowest: int, highest: int) -> Validator:
    wanted = f"a whole number from {lowest} to {highest}"
    check = limited(bounded(number, wanted, lowest, highest), float.is_integer, wanted)
    return with_schema(type="integer", minimum=lowest, maximum=highest)(lambda v: int(check(v)))


@with_schema(type="boolean")
def boolean(value: Any) -> bool:
    word = str(value).strip().lower()
    if word in ("true", "yes", "on", "false", "no", "off"):
        return word in ("true", "yes", "on")
    with contextlib.suppress(BadValueError):
        if number(word) in (0, 1):
            return number(word) == 1
    raise BadValueError(f"{_shown(value)} is neither true nor false", "Write true or false.")


# A name like 101 is text to us, and a number to an editor.
@with_schema(type=["string", "number"], minLength=1)
def text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip() or UNPRINTABLE.search(value):
        raise BadValueError(f"{_shown(value)} is not a line of text", "Write a name, in quotes.")
    return value


@with_schema(type="string", pattern=f"^{_NAMESPACE}$")
def robot_name(value: Any) -> str:
    name = text(value)
    if not re.fullmatch(_NAMESPACE, name):
        raise BadValueError(
            f"{name!r} cannot be a ROS namespace",
            "Use up to 64 letters, digits and single underscores, starting with a letter, like "
            f"'tb{name if name.isdecimal() and name.isascii() else 1}'.",
        )
    return name


def one_of(*options: str) -> Validator:
    @with_schema(enum=list(options))
    def check(value: Any) -> str:
        word = value.strip().lower() if isinstance(value, str) else ""
        for option in options:
            if option.lower() == word:
                return option
        raise BadValueError(f"{_shown(value)} is unknown", suggest(word, options))

    return check


def _shown(value: Any) -> str:
    return "an empty value" if value is None else reprlib.repr(value)
