"""Turning a user's choice of plug-in into an object, whether it is an object, a class, a file or a name.

A plug-in's parameters are its constructor's arguments, checked against their annotations.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from inspect import Parameter, signature
from pathlib import Path
from typing import Any, NamedTuple, Self

from pydantic import TypeAdapter, ValidationError

from spsim.errors import InputError, unknown
from spsim.files.plugins.entry_points import installed, load
from spsim.files.plugins.files import run_file
from spsim.validation import parse_toml, reason

_FORM = re.compile(
    r"""
    (?:(?P<file>[^=]+?\.py):)?      # my_file.py:
    (?P<name>[^()]*)                # MyStrategy
    (?:\((?P<parameters>.*)\))?     # (share=0.5)
    """,
    re.DOTALL | re.VERBOSE,
)
_TYPE_BY_DEFAULT: dict[type, Any] = {bool: bool, str: str, float: float, int: int | float}
"""For a parameter with no annotation. A default of 1 does not say that 1.5 is wrong."""


@dataclass(frozen=True, kw_only=True)
class PluginKind:
    """One kind of plug-in, such as strategies or payment rules."""

    noun: str
    """What a message calls one."""
    base: type
    group: str
    """The entry-point group under which packages install theirs."""
    error: type[InputError]
    """What is raised when the user's code is at fault."""
    built_in: Sequence[str] = ()
    """Names that need no loading. A message offers them beside the installed ones."""

    def names(self) -> list[str]:
        """Return the names that can be chosen: the built-in ones, then the installed ones."""
        return [*self.built_in, *installed(self.group)]

    def create(self, choice: object, files: Mapping[str, bytes]) -> Any:
        """Return the object that a choice stands for. `files` holds Python source by file name."""
        found = choice
        parameters: dict[str, Any] = {}
        if isinstance(choice, str):
            found, parameters = self._find(choice, files)

        what = f"{self.noun} {label(choice)!r}"
        if not issubclass(found if isinstance(found, type) else type(found), self.base):
            raise self.error(f"{what} is not a subclass of spsim.{self.base.__name__}")
        if not isinstance(found, type):
            if parameters:
                raise InputError(f"{what}: it is an object, which takes no parameters")
            return found
        try:
            return found(**checked(found, parameters))
        except InputError as error:
            raise InputError(f"{what}: {error}") from None
        except Exception as error:
            raise self.error(f"{what} cannot be created: {error!r}") from error

    def _find(self, text: str, files: Mapping[str, bytes]) -> tuple[Any, dict[str, Any]]:
        """Return the class or object that some text names, and the parameters that it gives."""
        if is_label(text):
            raise InputError(f"{self.noun} {text} was passed in Python; pass it again to repeat this run")
        named = Named.parse(text, self.noun)
        if named.file:
            return self._defined_in(Path(named.file).name, named.name, files), named.parameters
        if named.name in self.built_in:
            raise InputError(f"{self.noun} {named.name!r} takes no parameters; use the settings of [market]")
        if named.name not in installed(self.group):
            raise InputError(unknown(self.noun, named.name, self.names()))
        return load(installed(self.group)[named.name]), named.parameters

    def _defined_in(self, file: str, name: str, files: Mapping[str, bytes]) -> object:
        if file not in files:
            raise InputError(f"{self.noun} {name!r} is in {file}, which this command does not load")
        try:
            defined = run_file(file, files[file])
        except (Exception, SystemExit) as error:
            raise self.error(f"{file} failed with {error!r}") from error
        if name in defined:
            return defined[name]
        of_this_kind = [
            other
            for other, value in defined.items()
            if isinstance(value, type) and self.base in value.__mro__[1:]
        ]
        if not of_this_kind:
            raise InputError(f"{file} defines no {self.noun}")
        raise InputError(f"{file}: {unknown('class', name, of_this_kind)}")


def label(choice: object) -> Any:
    """Return what the saved settings call a plug-in: its text, or `<ClassName>` for an object."""
    if choice is None or isinstance(choice, str):
        return choice
    return f"<{getattr(choice, '__name__', type(choice).__name__)}>"


def is_label(text: str) -> bool:
    return text.startswith("<")


class Named(NamedTuple):
    """How text names a plug-in: `markup`, `markup(share=0.5)` or `my_file.py:MyStrategy(share=0.5)`."""

    file: str | None
    name: str
    parameters: dict[str, Any]

    @classmethod
    def parse(cls, text: str, noun: str = "strategy") -> Self:
        """Split the text into its parts. `noun` is what a message calls the plug-in."""
        parts = _FORM.fullmatch(text)
        if not parts:
            raise InputError(f"{noun} {text!r}: write NAME or FILE.py:CLASS, then any (parameter=value)")
        name = parts["name"].rstrip()
        if name.endswith(".py"):
            example = "My" + noun.title().replace(" ", "")
            raise InputError(f"{noun} {text!r}: name the class too, as in {name}:{example}")
        try:
            # The parameters are written as the inside of a TOML table.
            parameters = parse_toml(f"given = {{{parts['parameters'] or ''}}}", noun)["given"]
        except InputError:
            raise InputError(f"{noun} {text!r}: write parameters as in (size=0.5, mode='fast')") from None
        return cls(file=parts["file"], name=name, parameters=parameters)


def declared(kind: type) -> dict[str, Parameter]:
    """Return the constructor's arguments that can be given by name."""
    arguments = signature(kind, eval_str=True).parameters
    by_name = (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
    return {name: argument for name, argument in arguments.items() if argument.kind in by_name}


def checked(kind: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the given parameters, once each is known to the constructor and of the right type."""
    known = declared(kind) if given else {}
    for name in given:
        if name not in known:
            raise InputError(unknown("parameter", name, known) if known else "it takes no parameters")
    return {name: _checked_value(known[name], value) for name, value in given.items()}


def _checked_value(parameter: Parameter, value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{parameter.name} = {value!r}: should be a finite number")
    expected = parameter.annotation
    if expected is Parameter.empty:
        expected = _TYPE_BY_DEFAULT.get(type(parameter.default), Any)
    try:
        return TypeAdapter(expected).validate_python(value, strict=True)
    except ValidationError as error:
        reasons = ", or ".join(map(reason, error.errors()))
        raise InputError(f"{parameter.name} = {value!r}: {reasons}") from None
