"""Serving the dashboard."""

import ipaddress
import os
import socket
import sys
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from spsim.apps.dashboard.model import LaunchOptions
from spsim.errors import InputError
from spsim.simulation.model import MarketModel

_MODULES_OF_THE_EXTRA = ("solara", "solara_assets", "altair")
_SOLARA_SETTINGS = {
    "SOLARA_APP": "spsim.apps.dashboard.page",
    "SOLARA_MODE": "production",
    "SOLARA_ASSETS_PROXY": "true",  # Scripts come from the installed solara-assets, not from the web.
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_THEME_SHOW_BANNER": "false",
}


def serve(scenario: str, settings: dict[str, Any], host: str, port: int, say: Callable[[str], None]) -> None:
    """Serve the dashboard until it is interrupted. Whatever can be refused is refused before it listens."""
    if not all(map(find_spec, _MODULES_OF_THE_EXTRA)):
        raise InputError('the dashboard needs its extra; in spsim\'s folder, run: pip install ".[dashboard]"')
    MarketModel(scenario, **settings)  # This refuses a bad scenario or setting.
    with _listening_socket(host, port) as listener:
        server = _server(LaunchOptions(scenario, settings))
        address, port = listener.getsockname()[:2]
        if not ipaddress.ip_address(address).is_loopback:
            say("Warning: there is no password, so anybody who can reach this address can see the scenario.")
        name = f"[{address}]" if ":" in address else address
        say(f"Open http://{name}:{port} in a browser. Ctrl+C stops it.")
        sys.stdout.flush()
        server.run([listener])


def _listening_socket(host: str, port: int) -> socket.socket:
    if not host:  # To a socket, that would mean every address.
        raise InputError("--host is empty; give an address such as 127.0.0.1")
    if not 0 <= port < 2**16:
        raise InputError(f"--port {port}: should be from 0 to 65535")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        raise InputError(f"cannot listen on {host}:{port}; try another --port or --host: {error}") from None


def _server(launch: LaunchOptions) -> Any:
    os.environ.update(_SOLARA_SETTINGS)  # Solara reads its settings as it is imported.
    # It warns of Mesa's hooks and of cookies without HTTPS, and a user can mend neither.
    warnings.filterwarnings("ignore", category=UserWarning, module=r"solara\.")
    import plotly
    import uvicorn
    from solara.server.settings import assets

    from spsim.apps.dashboard import page

    # plot.vue loads Plotly's script from here.
    assets.extra_locations = [str(Path(plotly.__file__).with_name("package_data"))]
    page.launch = launch
    return uvicorn.Server(uvicorn.Config("solara.server.starlette:app", log_level="warning"))
