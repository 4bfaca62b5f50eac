"""Check that a wheel holds every tracked file of the three source folders. Usage: check_wheel.py WHEEL"""

import subprocess
import sys
from zipfile import ZipFile

INSTALLED_AS = {"spsim": "spsim", "agents": "spsim_agents", "data": "spsim_data"}

packed = set(ZipFile(sys.argv[1]).namelist())
missing = []
for path in subprocess.check_output(["git", "ls-files", *INSTALLED_AS], text=True).splitlines():
    folder, _, rest = path.partition("/")
    if f"{INSTALLED_AS[folder]}/{rest}" not in packed:
        missing.append(path)
if missing:
    sys.exit(f"the wheel lacks {', '.join(missing)}; see package_data in setup.cfg")
