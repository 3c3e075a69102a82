"""Flags made from settings dataclasses, and the dataclasses made back from flags."""

import argparse
import types
import typing
from collections.abc import Collection
from typing import Any, NoReturn, TypeVar

from seqalign.errors import UsageError
from seqalign.options import options_of

T = TypeVar("T")


class Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, and keeps the layout of the example under the help."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        keywords.update(formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False)
        super().__init__(*arguments, **keywords)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see `{self.prog} --help`)")


def example(*commands: str) -> str:
    """The epilog of a command's help."""
    return "example:\n" + "\n".join(f"  {command}" for command in commands)


def add_options(
    parser: argparse.ArgumentParser, settings: type, title: str, *, skip: Collection[str] = ()
) -> None:
    """One flag per declared field. A flag that is not given leaves no attribute on the parsed arguments."""
    group = parser.add_argument_group(title)
    hints = typing.get_type_hints(settings)
    for field, declared in options_of(settings):
        if field.name in skip:
            continue
        kind = hints[field.name]
        if isinstance(kind, types.UnionType):
            kind = typing.get_args(kind)[0]
        keywords: dict[str, Any]
        if kind is bool:
            keywords = {"action": "store_true" if field.default is False else argparse.BooleanOptionalAction}
        elif typing.get_origin(kind) is tuple:
            members = typing.get_args(kind)
            many = {"nargs": "+", "action": "extend"} if members[-1] is ... else {"nargs": len(members)}
            keywords = {"type": members[0], "metavar": declared.metavar, **many}
        else:
            keywords = {"type": kind, "metavar": declared.metavar, "choices": declared.choices}
        shown = "" if kind is bool or field.default in (None, (), "") else f" (default: {field.default})"
        text = (declared.help + shown).replace("%", "%%")
        group.add_argument(*declared.flags, dest=field.name, default=argparse.SUPPRESS, help=text, **keywords)


def given(settings: type, arguments: argparse.Namespace) -> dict[str, Any]:
    """The fields of a settings class that the user set."""
    values = {name: vars(arguments)[name] for name in typing.get_type_hints(settings) if name in arguments}
    return {name: tuple(value) if isinstance(value, list) else value for name, value in values.items()}


def read_options(settings: type[T], arguments: argparse.Namespace) -> T:
    return settings(**given(settings, arguments))
