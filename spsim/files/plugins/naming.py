"""How text names a plug-in: `markup`, `markup(share=0.5)` or `my_file.py:MyStrategy(share=0.5)`."""

import re
from typing import Any, NamedTuple, Self

from spsim.errors import InputError
from spsim.validation import parse_toml

_FORM = re.compile(
    r"""
    (?:(?P<file>[^=]+?\.py):)?      # my_file.py:
    (?P<name>[^()]*)                # MyStrategy
    (?:\((?P<parameters>.*)\))?     # (share=0.5)
    """,
    re.DOTALL | re.VERBOSE,
)


class Named(NamedTuple):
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
