"""Turns a schema's complaint into a sentence that says what to do."""

from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from faultlens.config.document import Location
from faultlens.errors import suggest


def explain(schema: type[BaseModel], error: ValidationError) -> tuple[Location, str]:
    """Where the first problem is, and what it is. Never repeats a value, which may be a secret."""
    # A mistyped key also leaves the right one missing, and the typo is the better news.
    problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    location = tuple(step for step in problem["loc"] if step != "[key]")
    match problem["type"]:
        case "extra_forbidden":
            known = _keys_at(schema, location[:-1])
            return location, f"there is no such setting. {suggest(str(location[-1]), known)}"
        case "missing":
            return location, "this setting is required. Add it."
        case "string_type" if problem["input"] is None:
            return location, "this is empty. Give it a value, in quotes if it begins with #."
        case "too_short":
            return location, "this is empty. List at least one."
        case "value_error":
            return location, str(problem["ctx"]["error"])
        case "model_type" | "dict_type":
            return location, "this should hold settings, written as key: value."
        case "tuple_type" | "list_type":
            return location, "this should be a list, written as [first, second]."
        case _:
            return location, problem["msg"].replace("Input", "this", 1) + "."


def _keys_at(annotation: Any, location: Location) -> list[str]:
    """The keys that the section at `location` accepts."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        if not location:
            return list(annotation.model_fields)
        field = annotation.model_fields.get(str(location[0]))
        return _keys_at(field.annotation, location[1:]) if field else []
    inner = location[1:] if get_origin(annotation) in (dict, tuple, list) else location
    return [key for argument in get_args(annotation) for key in _keys_at(argument, inner)]
