"""Users' files, whatever they hold: reading tables, changing a folder safely, and loading plug-ins.

It knows nothing of the market. Private: import from `spsim` itself.
"""
