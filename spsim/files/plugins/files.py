"""Running a user's Python file, and pickling what it defines."""

import sys
from pathlib import Path
from types import ModuleType
from typing import Any

_MODULE_PREFIX = "_spsim_file_"


def run_file(file: str, source: bytes) -> dict[str, Any]:
    """Run a file afresh, so that no consumer or run inherits another's globals, and return what it defines."""
    module = ModuleType(_MODULE_PREFIX + Path(file).stem)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    exec(compile(source, file, "exec"), vars(module))
    return vars(module)


def picklable(plugin: object) -> object:
    """Return what to pickle in a plug-in's place. It unpickles as the plug-in.

    Pickle saves a class by its module's name, under which another process cannot import a user's file.
    """
    is_from_file = type(plugin).__module__.startswith(_MODULE_PREFIX)
    return _WithItsCode(plugin) if is_from_file else plugin


class _WithItsCode:
    def __init__(self, plugin: object) -> None:
        self._plugin = plugin

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle  # few runs need it

        # cloudpickle saves a class's code when its module cannot be found.
        module_name = type(self._plugin).__module__
        module = sys.modules.pop(module_name, None)
        try:
            return cloudpickle.loads, (cloudpickle.dumps(self._plugin),)
        finally:
            if module:
                sys.modules[module_name] = module
