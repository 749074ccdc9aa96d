"""Options that several commands share, each group as the fields of one dataclass."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import fields
from typing import Any

Command = Callable[..., None]


def takes(group: Any) -> Callable[[Command], Command]:
    """Give a command an option for each field. It gets them in its parameter of that type."""

    def decorate(command: Command) -> Command:
        signature, keyword = inspect.signature(command), inspect.Parameter.KEYWORD_ONLY
        (whole,) = (own for own in signature.parameters.values() if own.annotation is group)
        added = [
            inspect.Parameter(f.name, keyword, default=f.default, annotation=f.type)
            for f in fields(group)
        ]
        parameters = [*(own for own in signature.parameters.values() if own is not whole), *added]

        @functools.wraps(command)
        def with_options(**given: Any) -> None:
            values = {option.name: given.pop(option.name) for option in added}
            command(**given, **{whole.name: group(**values)})

        vars(with_options)["__signature__"] = signature.replace(parameters=parameters)
        with_options.__annotations__ = {own.name: own.annotation for own in parameters}
        return with_options

    return decorate
