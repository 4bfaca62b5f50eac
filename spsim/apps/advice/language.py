"""The consumer's language: its sentences through gettext, and its numbers and dates through Babel."""

import decimal
import gettext
import io
import math
from collections.abc import Sequence
from datetime import date
from functools import cache
from importlib.resources import files

from babel import Locale
from babel.dates import format_date
from babel.lists import format_list
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po
from babel.numbers import format_decimal

from spsim.errors import InputError, unknown

_LOCALES = {"en": "en_GB", "pt": "pt_BR"}
_OTHER_NAMES = {"pt_br": "pt", "pt-br": "pt"}
_LEAST_CHANCE_SHOWN = 0.01
"""The cases cannot tell a smaller chance from none, so a page never says 0% or 100%."""
_DECIMALS = decimal.Context(
    prec=60, rounding=decimal.ROUND_HALF_EVEN, Emin=-999, Emax=999, clamp=0, traps=[decimal.InvalidOperation]
)
"""Babel works in the current decimal context, which a caller may have set for sums of its own."""


class Language:
    """English or Brazilian Portuguese. Every sentence is written in English and looked up in `locale/`."""

    def __init__(self, name: str) -> None:
        code = _OTHER_NAMES.get(str(name).lower(), str(name).lower())
        if code not in _LOCALES:
            raise InputError(unknown("language", str(name), _LOCALES))
        self.code = code
        self.locale = Locale.parse(_LOCALES[code])
        self.tag = "pt-BR" if code == "pt" else "en"
        self.translations = _translations(_LOCALES[code])

    def say(self, sentence: str, **values: object) -> str:
        """Translate a sentence, and fill in its `%(name)s` places."""
        return self.translations.gettext(sentence) % values

    def number(self, value: float, pattern: str = "#,##0.#") -> str:
        decimals = len(pattern.partition(".")[2])
        with decimal.localcontext(_DECIMALS):
            # Adding 0 turns -0 into 0.
            return format_decimal(round(float(value), decimals) + 0, format=pattern, locale=self.locale)

    def money(self, amount: float) -> str:
        """Write R$ 1,234.56, or R$ 1.234,56."""
        return f"R$ {self.number(amount, '#,##0.00')}"

    def rough_money(self, amount: float) -> str:
        return f"R$ {self.number(amount, '#,##0')}"

    def price(self, amount: float) -> str:
        """Write a price with its cents, if it has any."""
        return self.rough_money(amount) if round(amount, 2).is_integer() else self.money(amount)

    def mw(self, volume: float) -> str:
        return f"{self.number(volume)} MW"

    def mw_at_least(self, volume: float) -> str:
        """Write MW that can be counted on, which are never rounded up."""
        return self.mw(math.floor(round(10 * volume, 6)) / 10)

    def percent(self, share: float) -> str:
        return f"{self.number(100 * share, '#,##0')}%"

    def chance(self, share: float) -> str:
        if share < _LEAST_CHANCE_SHOWN:
            return f"< {self.percent(_LEAST_CHANCE_SHOWN)}"
        if share > 1 - _LEAST_CHANCE_SHOWN:
            return f"> {self.percent(1 - _LEAST_CHANCE_SHOWN)}"
        return self.percent(share)

    def long_date(self, day: date) -> str:
        return format_date(day, format="long", locale=self.locale)

    def named_date(self, day: date) -> str:
        """Write Friday 2025-03-14."""
        return format_date(day, format="EEEE yyyy-MM-dd", locale=self.locale)

    def weekday(self, day: date) -> str:
        """Write Sat 3 Jan, or sáb. 03/01."""
        return format_date(day, format=self.say("EEE d MMM"), locale=self.locale)

    def month(self, day: date) -> str:
        return format_date(day, format=self.say("MMMM y"), locale=self.locale)

    def short_month(self, day: date) -> str:
        return format_date(day, format=self.say("MMM y"), locale=self.locale)

    def listed(self, items: Sequence[str]) -> str:
        return format_list(list(items), locale=self.locale)


@cache
def _translations(locale: str) -> gettext.NullTranslations:
    """Compile a catalogue in memory, so that its source is all that needs installing."""
    source = files("spsim.apps.advice") / "locale" / f"{locale}.po"
    if not source.is_file():
        return gettext.NullTranslations()
    compiled = io.BytesIO()
    write_mo(compiled, read_po(io.BytesIO(source.read_bytes())))
    compiled.seek(0)
    return gettext.GNUTranslations(compiled)
