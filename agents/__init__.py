"""The bundled strategies, one a file. They use only spsim's public names and plug in by entry point.

`pricing` and `learning` hold what they share.
"""
