"""The manual's pages, and the code in them."""

import re
import shlex

from support.floors import ROOT

_FIRST = [ROOT / "README.md", ROOT / "docs" / "tutorial.md"]
# In the order in which a reader meets them: the later ones use the tutorial's files.
PAGES = _FIRST + sorted(set((ROOT / "docs").glob("*.md")) - set(_FIRST))
_FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def blocks(page):
    """Each one's language and text."""
    return _FENCED.findall(page.read_text())


def examples(page, language):
    return [text for kind, text in blocks(page) if kind == language]


def prose(page):
    return _FENCED.sub("", page.read_text())


def commands(script):
    """Each one's words."""
    lines = script.replace("&&", "\n").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]
