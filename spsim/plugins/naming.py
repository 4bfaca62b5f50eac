"""How text names a strategy: `markup`, `markup(share=0.5)` or `my_file.py:MyStrategy(share=0.5)`."""

import re
import tomllib
from typing import Any, NamedTuple, Self

from spsim.errors import InputError

_FORM = re.compile(r"(?:(?P<file>[^=]+?\.py):)?(?P<name>[^()]*?)\s*(?:\((?P<parameters>.*)\))?", re.DOTALL)


class Named(NamedTuple):
    file: str | None
    name: str
    parameters: dict[str, Any]

    @classmethod
    def parse(cls, text: str) -> Self:
        if not (parts := _FORM.fullmatch(text)):
            raise InputError(f"strategy {text!r}: write NAME or FILE.py:CLASS, then any (parameter=value)")
        if parts["name"].endswith(".py"):
            raise InputError(f"strategy {text!r}: name the class too, as in {parts['name']}:MyStrategy")
        try:
            parameters = tomllib.loads(f"given = {{{parts['parameters'] or ''}}}")["given"]
        except tomllib.TOMLDecodeError:
            raise InputError(f"strategy {text!r}: write parameters as in (size=0.5, mode='fast')") from None
        return cls(parts["file"], parts["name"], parameters)
