"""What the manual names exists, and what exists is in the manual."""

import re

import pytest
from support.cli import succeed
from support.floors import ROOT
from support.manual_pages import PAGES, prose

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose(page)):
        yield (page.parent / target).resolve() if target else page, anchor


@pytest.fixture(scope="module")
def flags():
    """By command."""
    names = re.findall(r"^    (\w+)", succeed("--help").out, re.MULTILINE)
    found = {name: re.findall(r"^  (--[\w-]+)", succeed(name, "-h").out, re.M) for name in names}
    assert "--ros" in found["simulate"]
    return found


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists()
        assert not anchor or anchor in anchors(target), f"{target.name}#{anchor}"


def test_every_page_and_picture_is_linked():
    files = {path for path in (ROOT / "docs").rglob("*") if path.is_file()}
    assert files <= {target for page in PAGES for target, _ in links(page)}


@each_page
def test_commands_targets_and_files_in_the_text_exist(page, flags):
    text = prose(page)
    for command, rest in re.findall(r"`epc (\w+)([^`]*)`", text):
        assert set(re.findall(r"--[\w-]+", rest)) <= set(flags[command])
    for target in re.findall(r"`make ([\w-]+)", text):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()
    for path in re.findall(r"[` ]((?:benchmarks|config|test|\.ci)/[\w./-]*\w)[` ]", text):
        assert (ROOT / path).exists()


def test_every_command_and_flag_is_in_the_manual(flags):
    text = "".join(page.read_text() for page in PAGES)
    reference = (ROOT / "docs" / "commands.md").read_text()
    assert [name for name in flags if f"`epc {name} " not in reference] == []
    assert [flag for each in flags.values() for flag in each if flag not in text] == []
