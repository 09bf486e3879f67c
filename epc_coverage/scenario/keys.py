"""How a record's fields are declared as the keys of a file, and read from one."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, dataclass, fields, replace
from typing import Any

from epc_coverage.scenario.values import (
    BadValueError,
    Schema,
    Validator,
    mapping,
    schema_of,
    with_schema,
)


@dataclass(frozen=True)
class Key:
    """Makes a field a key, as in `speed: Annotated[float, Key(positive, "In m/s.")] = 0.35`."""

    type: Validator
    description: str
    # The key that this one takes the place of. A file may not give both.
    instead_of: str | None = None
    # Of the keys that share this word, such as "action", a file must give exactly one.
    choice: str | None = None
    # `keys_of` takes it from the field. A key without one is required.
    default: Any = ...


@functools.cache
def keys_of(record_class: type) -> Mapping[str, Key]:
    """In the order of the fields. The class's module must not postpone its annotations."""
    return {
        field.name: key if field.default is MISSING else replace(key, default=field.default)
        for field in fields(record_class)
        for key in getattr(field.type, "__metadata__", ())
    }


def record(record_class: type, **narrowed: Validator) -> Validator:
    """Reads a mapping into the class. `narrowed` gives some of its keys a stricter type."""
    declared = keys_of(record_class).items()
    keys = section({name: replace(k, type=narrowed.get(name, k.type)) for name, k in declared})
    return with_schema(**schema_of(keys))(lambda value: record_class(**keys(value)))


def section(keys: Mapping[str, Key]) -> Validator:
    """Reads a mapping into a dict of the keys that it gives."""
    required = [name for name, key in keys.items() if key.default is ...]
    read_each = mapping({name: key.type for name, key in keys.items()}, required)
    choices: dict[str, list[str]] = {}
    for name, key in keys.items():
        if key.choice:
            choices.setdefault(key.choice, []).append(name)

    def read(value: Any) -> dict[str, Any]:
        given: dict[str, Any] = read_each(value)
        for name in given:
            if (other := keys[name].instead_of) in given:
                raise BadValueError(f"is given together with {other}", "Keep one of the two.", name)
        for choice, names in choices.items():
            if len(given.keys() & names) != 1:
                cure = f"Give one of: {', '.join(names)}."
                raise BadValueError(f"must have exactly one {choice}", cure)
        return given

    schema = {
        "type": "object",
        "properties": {name: _key_schema(key) for name, key in keys.items()},
        "additionalProperties": False,
        "required": required,
        "allOf": list(_combinations(keys, choices)),
    }
    return with_schema(**{word: part for word, part in schema.items() if part != []})(read)


def _key_schema(key: Key) -> Schema:
    is_plain = isinstance(key.default, str | int | float) and key.default != math.inf
    default = {"default": key.default} if is_plain else {}
    return {"description": key.description, **default, **schema_of(key.type)}


def _combinations(keys: Mapping[str, Key], choices: Mapping[str, list[str]]) -> Iterator[Schema]:
    for name, key in keys.items():
        if key.instead_of:
            yield {"not": {"required": [name, key.instead_of]}}
    for names in choices.values():
        yield {"oneOf": [{"required": [name]} for name in names]}


def lasting_repr(record: Any) -> str:
    """Robots compare digests of this, so a key with `repr=False` shows only once it is set."""
    shown = (f.name for f in fields(record) if f.repr or getattr(record, f.name) is not None)
    keys = ", ".join(f"{name}={getattr(record, name)!r}" for name in shown)
    return f"{type(record).__name__}({keys})"
