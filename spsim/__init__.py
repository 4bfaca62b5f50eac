"""Simulate the weekly demand-response auctions of Brazil's Structural Program.

The names in `__all__` are the public API; every module below this one is private.
"""

import lazy_loader

from spsim.version import VERSION as __version__  # noqa: F401

# `__init__.pyi` lists the names. Each is imported on first use, so `spsim --help` waits for neither Mesa nor pandas.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
