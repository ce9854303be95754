"""Copy the page and figures that `swlhpc paper` made into the manual. usage: update_paper.py FOLDER"""

import shutil
import sys
from pathlib import Path

MARK = "<!-- tools/update_paper.py writes everything below this line. -->"

folder = Path(sys.argv[1] if len(sys.argv) == 2 else sys.exit(__doc__))
page = Path(__file__).parents[1] / "docs" / "paper.md"
introduction = page.read_text("utf-8").partition(MARK)[0]
page.write_text(f"{introduction}{MARK}\n\n{(folder / 'paper.md').read_text('utf-8')}", "utf-8")
for figure in folder.glob("figures/paper-*.png"):
    if not figure.name.startswith("paper-full"):
        shutil.copy(figure, page.parent / "figures")
