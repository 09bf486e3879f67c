"""The units are verified, and their commands run against stand-ins. None is ever started."""

import os
import pwd
import re
import shlex
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from support.cli import assert_refused, contents, epc, succeed
from support.floors import ROOT, floor_plan, write_scenario
from support.manual_pages import commands, examples

ODD = """a b %h 100% $HOME ${USER} $$ "c" 'd' \\n \\ `id` ; # é\\"""
ROS_VARIABLES = "ROS_|RMW_|RCUTILS_|AMENT_|FAST|CYCLONE|ZENOH|SKIP_DEFAULT_XML"
ROBOTS = [{"name": "tb1"}, {"name": "small", "model": "turtlebot3_burger"}]
TB1 = "site.yaml", "--robot", "tb1", "--out", "units"
DRIVERS, ROBOT, STATION = "epc-drivers-tb1.service", "epc-robot-tb1.service", "epc-station.service"
needs_systemd = pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd")


def stand_in(folder, name, script):
    (folder / name).write_text(f"#!/bin/bash\n{script}\n")
    (folder / name).chmod(0o755)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    """A sourced workspace with a stand-in for ros2, in a folder with the oddest of names."""
    here = tmp_path / ODD
    (here / "install").mkdir(parents=True)
    write_scenario(tmp_path, floor_plan(3, 2), robots=ROBOTS).rename(here / "site.yaml")
    (here / "install" / "setup.bash").write_text('PATH="${BASH_SOURCE%/*}:$PATH"\n')
    stand_in(here / "install", "ros2", r'''printf '%s\n' "$ROS_STATIC_PEERS" "$@"''')
    for name in [name for name in os.environ if re.match(ROS_VARIABLES, name)]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("COLCON_PREFIX_PATH", f"{here}/install:/another/install")
    monkeypatch.setenv("ROS_STATIC_PEERS", ODD)
    monkeypatch.chdir(here)
    return here


def settings(unit, key):
    return re.findall(f"^{key}=(.*)", Path("units", unit).read_text(), re.MULTILINE)


def words_of(line, expands_variables=True):
    """By systemd.syntax(7) and systemd.service(5). Whatever systemd would expand is spoilt."""
    line = re.sub(r"%(.)", lambda found: "%" if found[1] == "%" else "SPECIFIER", line)
    words = [
        re.sub(r"\\(.)", lambda found: found[1] if found[1] in '\\"' else "ESCAPE", quoted) or bare
        for quoted, bare in re.findall(r'"((?:\\.|[^"\\])*)"|(\S+)', line)
    ]
    if not expands_variables:
        return words
    return [re.sub(r"\$(\$)|\$\{\w+\}", lambda found: found[1] or "", word) for word in words]


def environment(unit):
    lines = settings(unit, "Environment")
    return dict(words_of(line, expands_variables=False)[0].split("=", 1) for line in lines)


def run(line, **variables):
    variables = {"PATH": "/usr/bin:/bin"} | variables
    said = subprocess.check_output(words_of(line), text=True, timeout=20, cwd="/", env=variables)
    return said.splitlines()


def launched(unit):
    """The launch file and the arguments that reach ros2."""
    (line,) = settings(unit, "ExecStart")
    peers, *words = run(line, **environment(unit))
    assert (peers, words[:3]) == (ODD, ["launch", "--noninteractive", "epc_coverage"])
    return words[3], dict(word.split(":=", 1) for word in words[4:])


def test_a_turtlebot2_gets_its_drivers_and_its_nodes_with_every_path_intact(here):
    shutil.copytree(ROOT / "config", "mine")
    said = succeed("systemd", *TB1, "config:=mine", "base:=false", "state_dir:=$x y")
    both = {"scenario": f"{here}/site.yaml", "config": f"{here}/mine"}
    assert launched(DRIVERS) == ("robot.launch.py", both | {"robot": "tb1", "base": "false"})
    own = {"backend": "real", "only": "tb1", "state_dir": f"{here}/$x y"}
    assert launched(ROBOT) == ("fleet.launch.py", both | own)
    assert DRIVERS in settings(ROBOT, "After")
    assert settings(ROBOT, "User") == [pwd.getpwuid(os.getuid()).pw_name]
    copy, *others = (shlex.split(line) for line in said.out.splitlines() if "  sudo " in line)
    assert copy[2:-1] == [f"{here}/units/{name}" for name in (DRIVERS, ROBOT)]
    assert ["sudo", "systemctl", "enable", DRIVERS, ROBOT] in others


@pytest.mark.parametrize(("name", "words"), [("small", []), ("tb1", ["backend:=attach"])])
def test_an_attached_robot_gets_no_drivers(name, words):
    succeed("systemd", "site.yaml", "--robot", name, "--out", "units", *words)
    (unit,) = contents(Path("units"))
    assert launched(unit)[1]["backend"] == "attach"
    assert "drivers" not in Path("units", unit).read_text()


def test_the_station_records_and_nothing_else_is_written(here):
    before = contents(here)
    succeed("systemd", "site.yaml", "out:=records", "--station", "--out", "units", "--user=nobody")
    _, given = launched(STATION)
    assert (given["only"], given["out"]) == ("none", f"{here}/records")
    assert settings(STATION, "User") == ["nobody"]
    assert contents(here).keys() - before.keys() == {"units", f"units/{STATION}"}


def test_only_the_settings_of_ros_and_dds_are_carried_over(here, monkeypatch):
    carried = {"ROS_DOMAIN_ID": "7", "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp"}
    others = {"FASTRTPS_DEFAULT_PROFILES_FILE": "dds.xml", "ROS_DISTRO": "jazzy", "EDITOR": "vi"}
    for name, text in (carried | others).items():
        monkeypatch.setenv(name, text)
    succeed("systemd", *TB1)
    carried |= {"FASTRTPS_DEFAULT_PROFILES_FILE": f"{here}/dds.xml", "ROS_STATIC_PEERS": ODD}
    assert environment(DRIVERS) == environment(ROBOT) == carried


def test_the_stop_signal_reaches_the_launch_itself(here):
    stand_in(here / "install", "ros2", "echo $$")
    succeed("systemd", *TB1)
    words = words_of(settings(ROBOT, "ExecStart")[0])
    with subprocess.Popen(words, stdout=subprocess.PIPE) as service:
        assert int(service.stdout.read()) == service.pid
    stop = [settings(ROBOT, key) for key in ("KillSignal", "KillMode", "Restart")]
    assert stop == [[signal.SIGINT.name], ["mixed"], ["always"]]


def test_it_waits_for_an_address_and_goes_on_without_a_clock(tmp_path):
    succeed("systemd", *TB1, "--interface", "lo")
    calls = tmp_path / "calls"
    answers = "1) ;; 2) echo 'docker0  LOWERLAYERDOWN  172.17.0.1/16';; 3) echo 'wlan0  UP ';;"
    answers += " *) echo 'wlan0  UP  192.0.2.7/24';;"
    stand_in(tmp_path, "ip", f'echo "$*" >> {calls}; case $(wc -l < {calls}) in {answers} esac')
    stand_in(tmp_path, "sleep", "")
    stand_in(tmp_path, "chronyc", 'echo "$1"; false')
    path = f"{tmp_path}:/usr/bin:/bin"
    _, clock = (run(line, PATH=path) for line in settings(ROBOT, "ExecStartPre"))
    assert calls.read_text().splitlines() == ["-4 -brief address show dev lo scope global"] * 4
    assert clock == ["waitsync", "Starting without a synchronised clock."]


@needs_systemd
def test_systemd_accepts_the_units_and_reads_them_as_these_tests_do(tmp_path):
    succeed("systemd", *TB1)
    succeed("systemd", "site.yaml", "--station", "--out", "units", "out:=records")
    units = sorted(shutil.copytree("units", tmp_path / "units").iterdir())

    def verify(level):
        words, variables = ["systemd-analyze", "verify", *units], {"SYSTEMD_LOG_LEVEL": level}
        done = subprocess.run(words, env=os.environ | variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    # A setting that it ignores gets only a warning. The computer's own units may have some too.
    assert "epc-" not in verify("warning")
    dump = verify("debug")
    assert dump.count(f"Environment: ROS_STATIC_PEERS={ODD}\n") == len(units) == 3
    # It shows a command in a shell's quotes, and before it has turned $$ into $.
    shown = re.findall(r'Command Line: /bin/bash -c "(source .*)"$', dump, re.MULTILINE)
    ours = [words_of(settings(unit.name, "ExecStart")[0], False)[2] for unit in units]
    assert sorted(re.sub(r"\\(.)", r"\1", script) for script in shown) == sorted(ours)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--robot", "tb9"], "no robot called 'tb9'"),
        (["--robot", ""], "no robot called ''"),
        (["controller:=mine"], "controller:="),
        (["seed:=3"], "only for backend"),
        (["base:=perhaps"], "base:="),
        (["backend:=attach", "base:=false"], "base:=: is not an argument"),
        (["controler:=nav2"], "Did you mean controller:=?"),
        (["backend:=sim"], "real or attach"),
        (["only:=small"], "--robot"),
        (["rviz:=true"], "no screen"),
        (["out:="], "NAME:=VALUE"),
        (["out:=install"], "no recording"),
        (["out:=a\nb"], "newlines"),
        (["--setup", "absent.bash"], "absent.bash"),
        (["--setup", "a\nb"], "newlines"),
        (["--user", "no such user"], "no such user"),
        (["--interface", "absent0"], "absent0"),
        (["--out", "site.yaml"], "cannot be used"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(here, words, said):
    before = contents(here)
    assert_refused(epc("systemd", *TB1, *words), said)
    assert contents(here) == before


def test_a_variable_with_a_newline_is_refused(monkeypatch):
    monkeypatch.setenv("CYCLONEDDS_URI", "<CycloneDDS>\n</CycloneDDS>")
    assert_refused(epc("systemd", *TB1), "CYCLONEDDS_URI", "newlines")


def test_without_a_sourced_workspace_its_file_must_be_named(here, monkeypatch):
    monkeypatch.delenv("COLCON_PREFIX_PATH")
    # As when only ROS itself is sourced.
    monkeypatch.setenv("AMENT_PREFIX_PATH", f"{here}/install")
    assert_refused(epc("systemd", *TB1), "--setup", "no workspace is sourced")
    succeed("systemd", *TB1, "--setup", "install/setup.bash")
    assert launched(ROBOT)[0] == "fleet.launch.py"


@pytest.mark.parametrize("whose", ["another's", "edited", "link"])
def test_it_replaces_only_its_own_files(here, whose):
    succeed("systemd", *TB1)
    succeed("systemd", *TB1, "controller:=builtin")
    assert launched(ROBOT)[1]["controller"] == "builtin"
    unit = here / "units" / ROBOT
    if whose == "link":
        unit.symlink_to(unit.rename(here / "moved"))
    else:
        unit.write_text((unit.read_text() if whose == "edited" else "") + "Nice=5\n")
    before = contents(here)
    assert_refused(epc("systemd", *TB1, "base:=false"), ROBOT, "not written by")
    assert contents(here) == before


def test_the_manuals_commands_run():
    """They need a sourced workspace, which the reader of test_examples.py lacks."""
    typed = commands("".join(examples(ROOT / "docs" / "boot.md", "bash")))
    for words in (words for program, *words in typed if program == "epc"):
        succeed(*words)
    assert contents(Path("units")).keys() == {DRIVERS, ROBOT, STATION}


def test_a_robot_with_names_of_its_own_is_not_taken_for_a_turtlebot2(tmp_path):
    robots = [{"name": "tb1", "namespace": "/", "hazards": "none"}]
    write_scenario(tmp_path, floor_plan(3, 2), robots=robots).rename("site.yaml")
    succeed("systemd", *TB1)
    assert [unit.name for unit in Path("units").glob("*.service")] == [ROBOT]
    assert "backend:=attach" in settings(ROBOT, "ExecStart")[0]
