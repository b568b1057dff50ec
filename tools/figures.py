"""Copy the benchmarks' tables into the manual: python tools/figures.py

Each goes under the line `<!-- results: NAME -->` of a page, in place of the table that is there.
"""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TABLE = r"(?:\|.*\n)+"
SHOWN = re.compile(rf"<!-- results: (?P<name>.*) -->\n(?:\n{TABLE})?")


def results() -> dict[str, str]:
    text = (ROOT / "benchmarks/results.md").read_text("utf-8")
    return dict(re.findall(rf"^## (.*)\n\n.*\n\n({TABLE})", text, re.MULTILINE))


def refreshed(text: str) -> str:
    tables = results()
    return SHOWN.sub(lambda at: f"<!-- results: {at['name']} -->\n\n{tables[at['name']]}", text)


if __name__ == "__main__":
    for page in (ROOT / "docs").rglob("*.md"):
        page.write_text(refreshed(page.read_text("utf-8")), "utf-8")
