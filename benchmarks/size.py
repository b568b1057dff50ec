"""The manual's words and the source's lines, beside a commit's: python benchmarks/size.py OTHER"""

import re
import sys
from pathlib import Path

import pandas as pd
from baseline import record

PACKAGES = ("comfert", "inputs", "duration", "calibration")


def sizes(checkout: Path) -> dict[str, int]:
    """A word has a letter or a digit, so the rules of a table do not count."""
    pages = [checkout / "README.md", *(checkout / "docs").rglob("*.md")]
    words = sum(len(re.findall(r"\S*\w\S*", page.read_text("utf-8"))) for page in pages)
    return {"words of the README and the manual": words} | {
        f"lines of `{name}`": sum(
            len(file.read_text("utf-8").splitlines()) for file in (checkout / name).rglob("*.py")
        )
        for name in PACKAGES
    }


if __name__ == "__main__":
    ours, theirs = sizes(Path(__file__).resolve().parents[1]), sizes(Path(sys.argv[1]))
    rows = [(name, f"{ours[name]:,}", f"{theirs[name]:,}") for name in ours]
    record("size", pd.DataFrame(rows, columns=["", "Today", "At `ad9a68c`"]))
