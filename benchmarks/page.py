"""Put measured tables into a page of the manual, each between its own pair of comments."""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def fill(page, *parts):
    """Run the parts named on the command line, or all. Each yields a header and rows; text becomes a paragraph."""
    path, known = ROOT / "docs" / page, {part.__name__: part for part in parts}
    for name in sys.argv[1:] or known:
        lines = []
        for row in known[name]():
            if isinstance(row, str):
                lines += ["", row] if lines else [row]
            else:
                lines += ["| " + " | ".join(row) + " |", *([] if lines else ["|---" * len(row) + "|"])]
        block = "\n".join([f"<!-- {name} -->", *lines, "<!-- end -->"])
        before, after = re.split(rf"(?s)<!-- {name} -->.*?<!-- end -->", path.read_text(encoding="utf-8"))
        path.write_text(before + block + after, encoding="utf-8", newline="\n")
        print(block, flush=True)
