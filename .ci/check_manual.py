"""Check that the built manual loads nothing from the network. Usage: check_manual.py FOLDER"""

import re
import sys
from pathlib import Path

# A script, picture, style sheet or font at an address with a host. A link that the reader may follow is no load.
REMOTE_LOAD = re.compile(r"""(?:\bsrc=|<link [^>]*href=|url\(|@import )["']?(?:https?:)?//[^"')\s]+""")

folder = Path(sys.argv[1])
pages = sorted(folder.rglob("*.html"))
if not pages:
    sys.exit(f"{folder} holds no pages; run make docs")

loads = []
for path in [*pages, *folder.rglob("*.css")]:
    loads += [f"{path}: {load}" for load in REMOTE_LOAD.findall(path.read_text(encoding="utf-8"))]
if loads:
    sys.exit("the manual loads from the network:\n" + "\n".join(loads))
