"""Print pip constraints that hold each direct dependency to the lowest version that setup.cfg allows.

Usage: python .ci/floors.py [EXTRA ...]. With extras, print their dependencies in place of spsim's own.
"""

import configparser
import re
import sys
from pathlib import Path

setup = configparser.ConfigParser()
setup.read(Path(__file__).parents[1] / "setup.cfg")
extras = sys.argv[1:]
listed = [setup["options.extras_require"][extra] for extra in extras] or [
    setup["options"]["install_requires"]
]

for requirement in "\n".join(listed).split():
    found = re.match(r"([\w-]+)(?:\[.*\])?>=([\d.]+)", requirement)
    if not found:
        sys.exit(f"setup.cfg gives no lowest version in {requirement!r}")
    print(f"{found[1]}=={found[2]}")
