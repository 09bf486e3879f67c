"""Packages with laws and planners, laid out as pip installs them."""

import os
import re
import sys
import textwrap
import uuid

from support.floors import ROOT

EXAMPLE = ROOT / "examples"


def offer(monkeypatch, folder, code="", *, laws=None, planners=None, package="my-methods"):
    """`laws` and `planners` map a name to an attribute of `code`, or to a 'module:attribute'."""
    module = f"methods_{uuid.uuid4().hex}"
    site = folder / module
    info = site / f"{package.replace('-', '_')}-1.0.dist-info"
    info.mkdir(parents=True)
    head = "import numpy as np\nfrom epc_coverage.api import *\n"
    (site / f"{module}.py").write_text(head + textwrap.dedent(code))
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
    lines = []
    for group, entries in {"laws": laws, "planners": planners}.items():
        lines.append(f"[epc_coverage.{group}]")
        for name, target in (entries or {}).items():
            lines.append(f"{name} = {target if ':' in target else f'{module}:{target}'}")
    (info / "entry_points.txt").write_text("\n".join(lines))
    add_to_path(monkeypatch, site)


def offer_example(monkeypatch, folder):
    declared = re.findall(
        r'entry-points."epc_coverage.(\w+)"]\n(\w+) = "(.*)"',
        (EXAMPLE / "pyproject.toml").read_text(),
    )
    offer(monkeypatch, folder, **{group: {name: target} for group, name, target in declared})
    add_to_path(monkeypatch, EXAMPLE)


def add_to_path(monkeypatch, folder):
    monkeypatch.setattr(sys, "path", [*sys.path, str(folder)])
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)


def planner_that(body):
    """The code of a class `Mine` whose `plan` is one line."""
    return textwrap.dedent(f"""
        import os, signal, time
        class Mine:
            def __init__(self, site, robot): self.site = site
            def assign(self, region): pass
            def plan(self, start, levels):
                {body}
    """)
