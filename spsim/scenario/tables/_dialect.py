"""The `[tables]` table of a scenario: what settles a file that could be read in two ways."""

from spsim.market._rules import Section


class Dialect(Section):
    pass
