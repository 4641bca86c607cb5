"""Remedies in a Python user's terms."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from fitting.errors import InputError
from fitting.rig.remedies import explained

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def as_keywords(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}=…" if value is None else f"{key}={value!r}" for key, value in settings.items())


def with_keyword_remedies(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    @wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        try:
            return function(*arguments, **keywords)
        except InputError as error:
            error.args = (explained(error, as_keywords),)
            raise

    return call
