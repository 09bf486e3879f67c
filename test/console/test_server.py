"""A real `epc serve` on a simulated fleet: its API and its guards."""

import asyncio
import contextlib
import csv
import json
import signal
import socket
from pathlib import Path
from unittest.mock import Mock
from urllib.parse import quote

import aiohttp
import psutil
import pytest
from support.cli import METHOD, assert_refused, epc
from support.console import serving, webhook
from support.floors import fleet_at, floor_plan, write_scenario
from support.waiting import wait_until

from epc_coverage.console.watching.watcher import Watcher
from epc_coverage.console.web.board import MOST_VIEWERS
from epc_coverage.console.web.guard import MOST_BODY_BYTES, MOST_CONNECTIONS
from epc_coverage.fleet.alerts import Alert
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.world.building import build_site

ODD = "A/B ?#% <é>"
PUBLIC = "https://fleet.example.org"
ORDERS = [
    *(("POST", f"robots/all/{name}") for name in ("pause", "resume", "recall", "pose")),
    *(("POST", f"zones/ward/{name}") for name in ("close", "open", "clean")),
    *(("POST", f"site/{name}") for name in ("preview", "rooms", "merge", "split", "apply")),
    *(("POST", path) for path in ("spills", "simulation/restart", "simulation/robots/tb1/wedge")),
    *(("PUT", path) for path in ("site", "simulation")),
]
QUESTIONS = "status", "zones", "alerts", "incidents", "session", "site", "reports", "socket"


def scenario_in(folder, **keys):
    zones = [
        {"name": "ward", "rect": [0, 0, 1.5, 2], "every": "10m"},
        {"name": ODD, "rect": [3.4, 0, 4, 0.6]},
    ]
    robots = fleet_at((2, 0.5, 0), (3, 1.4, 0))
    return write_scenario(folder, floor_plan(4, 2), robots=robots, zones=zones, **keys)


@pytest.fixture(scope="module")
def console(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    (folder / "secret.txt").write_text("secret")
    events = [{"time": 1, "blind": "tb1", "lasts": 6}]
    port = free_port()
    flags = "--speedup", 20, "--url", PUBLIC, "--out", folder / "out", "--port", port
    with serving(scenario_in(folder, events=events), *METHOD, *flags) as console:
        console.port, console.folder = port, folder
        wait_until(lambda: console.get("incidents") and console.states() == ["driving"] * 2)
        yield console


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def refuses(console, status, *request, **options):
    """And no robot has been paused by it."""
    reply = console.request(*request, **options)
    assert (reply.status, list(reply.body)) == (status, ["error"])
    assert "paused" not in console.states()


def with_sockets(console, act):
    async def run():
        url = f"http://127.0.0.1:{console.port}/api/v1/socket"
        async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)) as session:
            await act(
                lambda token, **more: session.ws_connect(url, protocols=["epc", token], **more)
            )

    asyncio.run(run())


def test_it_listens_on_loopback_only(console):
    sockets = psutil.Process(console.process.pid).net_connections()
    assert [each.laddr.ip for each in sockets if each.status == "LISTEN"] == ["127.0.0.1"]
    assert console.url == f"{PUBLIC}/?token={console.token}"


@pytest.mark.parametrize("token", [None, "wrong", "é"])
def test_every_call_needs_the_token(console, token):
    for method, path in [*ORDERS, *(("GET", path) for path in (*QUESTIONS, "reports/2029-01-01"))]:
        refuses(console, 401, method, path, token=token)
    refuses(console, 401, "POST", f"robots/all/pause?token={console.token}", token=token)


def test_the_viewers_token_can_only_look(console):
    token = console.viewer_token
    for method, path in ORDERS:
        refuses(console, 403, method, path, token=token)
    assert console.request("GET", "status", token=token).status == 200
    assert console.token not in json.dumps(console.request("GET", "session", token=token).body)


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Origin": f"{PUBLIC}.other.example"},
        {"Host": "other.example"},
        {"Host": "127.0.0.1.other.example", "Origin": "http://127.0.0.1.other.example"},
        {"Host": "192.0.2.1"},
    ],
)
def test_other_origins_and_hosts_are_refused(console, headers):
    refuses(console, 403, "POST", "robots/all/pause", headers=headers)
    refuses(console, 403, "GET", "/", headers=headers)


def test_its_own_origin_and_its_proxys_are_not(console):
    own = f"localhost:{console.port}"
    for host, origin in ((own, f"http://{own}"), ("fleet.example.org", PUBLIC), (own, PUBLIC)):
        assert console.request("GET", "status", headers={"Host": host, "Origin": origin})[0] == 200


def test_no_other_file_is_served(console):
    secret = str(console.folder / "secret.txt")
    for inside in ("/static/", "/api/v1/reports/", "/"):
        for path in (
            "../" * 12 + secret[1:],
            quote(secret, ""),
            "%2e%2e/web/guard.py",
            "__init__.py",
        ):
            refuses(console, 404, "GET", inside + path)
    page = console.request("GET", "/", token=None)
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]
    assert "ward" not in page.body


def test_no_other_file_is_named_in_a_draft(console):
    site = console.get("site")
    for key in ("map", "regions", "keepout_mask"):
        draft = site["draft"] | {key: str(console.folder / "secret.txt")}
        refuses(console, 400, "PUT", "site", {"version": site["version"], "draft": draft})
    refuses(console, 400, "PUT", "site", site | {"file": str(console.folder / "other.yaml")})
    refuses(console, 409, "PUT", "site", {"version": "earlier", "draft": site["draft"]})
    assert console.get("site") == site


def test_an_oversized_body_is_refused(console):
    body = b" " * (MOST_BODY_BYTES + 1)
    refuses(console, 413, "PUT", "site", body)
    # Without a length, it is sent in chunks.
    refuses(console, 413, "POST", "robots/all/pause", iter([body]))


@pytest.mark.parametrize(
    "body",
    ["", "[" * 9999, '{"x": NaN, "y": 1}', '{"x": 1e999, "y": 1}', '{"x": 1}', '{"x": 9, "y": 9}'],
    ids=lambda body: body[:12],
)
def test_a_faulty_body_is_refused(console, body):
    refuses(console, 400, "POST", "spills", body)


def test_sockets_are_guarded_and_counted(console):
    viewer = console.viewer_token

    async def act(connect):
        async def status_of(*token, **more):
            with pytest.raises(aiohttp.WSServerHandshakeError) as refusal:
                await connect(*token, **more)
            return refusal.value.status

        assert await status_of("wrong") == 401
        assert await status_of(console.token, origin="http://other.example") == 403
        viewers = [await connect(viewer) for _ in range(MOST_VIEWERS)]
        assert await status_of(viewer) == 503
        assert "poses" in await (await connect(console.token)).receive_json()
        await viewers[0].receive_json()
        await viewers[0].send_str("x" * 1000)
        assert (await viewers[0].receive()).type is not aiohttp.WSMsgType.TEXT

    with_sockets(console, act)


def test_a_viewer_that_stops_reading_holds_nothing_up_and_then_gets_only_the_latest(console):
    async def act(connect):
        stalled, lively = await connect(console.token), await connect(console.token)
        clocks = [(await stalled.receive_json())["poses"]["clock"]]
        while len(clocks) < 5:
            clocks += (
                [poses["clock"]] if (poses := (await lively.receive_json()).get("poses")) else []
            )
            await lively.send_str("more")
        await stalled.send_str("more")
        assert (await stalled.receive_json())["poses"]["clock"] >= clocks[-1] > clocks[0]

    with_sockets(console, act)


def test_idle_connections_cannot_keep_an_operator_out(console):
    with contextlib.ExitStack() as stack:
        idle = [
            stack.enter_context(socket.create_connection(("127.0.0.1", console.port), 60))
            for _ in range(MOST_CONNECTIONS + 50)
        ]
        assert console.get("status")["robots"]
        with contextlib.suppress(ConnectionResetError):
            assert idle[0].recv(1) == b""
        idle[-1].sendall(b"GET / HTTP/1.0\r\nHost: localhost\r\n\r\n")
        assert b" 200 " in idle[-1].recv(20)


def test_commands_say_who_confirmed_them(console):
    order = console.post("robots/tb2/pause")
    assert order["answers"] == [{"robot": "tb2", "confirmed": True, "text": "paused"}]
    assert console.states()[1] == "paused"
    x, y, yaw = console.get("status")["robots"][1]["pose"]
    assert console.post("robots/tb2/pose", {"x": x, "y": y, "yaw": yaw})["confirmed"]
    assert console.request("POST", "robots/tb2/pose", {"x": 9, "y": 1, "yaw": 0}).status == 400
    assert len(console.post("robots/all/recall")["answers"]) == 2
    wait_until(lambda: console.states() == ["parked"] * 2)
    console.post("spills", {"x": 1, "y": 1})
    console.post("robots/all/resume")
    wait_until(lambda: "driving" in console.states())
    refuses(console, 404, "POST", "robots/tb3/pause")


def test_a_zone_is_closed_by_any_name(console):
    path = f"zones/{quote(ODD, '')}"
    console.post(f"{path}/close")
    assert console.get("status")["closed_zones"] == {ODD: "an order"}
    assert [zone["closed_by"] for zone in console.get("zones")] == [None, "an order"]
    assert "once it is opened" in console.post(f"{path}/clean")["answers"][0]["text"]
    console.post(f"{path}/open")
    assert console.get("status")["closed_zones"] == {}
    refuses(console, 404, "POST", "zones/wart/close")


def test_the_incidents_are_the_rows_of_the_recording(console):
    first = console.get("incidents")[0]
    with (console.folder / "out" / "run-1" / "incidents.csv").open() as file:
        row = next(csv.DictReader(file))
    assert (first["robot"], first["code"]) == ("tb1", "lost")
    assert {key: str(value) for key, value in first.items()} == row
    assert first not in console.get(f"incidents?since={first['end'] + 1}")


def test_a_faulty_file_does_not_end_the_simulation(console):
    file = Path(console.get("site")["file"])
    sound = file.read_text()
    file.write_text(sound + "name: [\n")
    try:
        refuses(console, 400, "POST", "simulation/restart")
    finally:
        file.write_text(sound)


@pytest.mark.slow
def test_it_outlasts_its_terminal_under_nohup(tmp_path):
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with serving(scenario_in(tmp_path), *METHOD, "--speedup", 0) as console:
            console.process.send_signal(signal.SIGHUP)
            assert console.get("status")["robots"]
    finally:
        signal.signal(signal.SIGHUP, before)


def test_a_live_site_is_named_after_its_file_and_a_removed_robots_alert_clears(tmp_path):
    alert = Alert("1", "tb9", "stuck", "", None, None, "")._asdict()
    settings = {"alerts": [alert], "file": "east.yaml", "live": True}
    fleet, channel = Mock(now=lambda: 0.0, site_time=lambda: 0.0), Mock(settings=settings)
    Watcher(fleet, build_site(read_scenario(scenario_in(tmp_path))), channel, False).review()
    parts = dict(call.args for call in channel.publish.call_args_list)
    assert (parts["alerts"], parts["site"]["name"]) == ([], "east")


@pytest.mark.slow
def test_an_alert_is_posted_once_through_failures_and_the_tokens_outlast_a_restart(tmp_path):
    events = [{"time": 10, "wedge": "tb1", "lasts": 40}, {"time": 200, "fail": "tb2"}]
    source, state = scenario_in(tmp_path, events=events, name="East"), tmp_path / "state"
    with webhook(500, 302) as hook:
        flags = *METHOD, "--state", state, "--webhook", hook.url
        with serving(source, *flags, "--speedup", 100) as first:
            wait_until(lambda: len(hook.taken) == 3)
            reply = first.request("POST", "robots/all/pause")
            workers = psutil.Process(first.process.pid).children()
        with serving(source, *flags, "--speedup", 0) as second:
            wait_until(lambda: len(hook.taken) == 4)
            second.process.kill()
    assert [(each["event"], each["robot"], each["code"]) for each in hook.taken] == [
        *(("raised", "tb1", "stuck"), ("cleared", "tb1", "stuck")),
        *(("raised", "tb2", "silent"), ("cleared", "tb2", "silent")),
    ]
    assert hook.refused == [hook.taken[0]] * 2
    assert (hook.taken[0]["id"], hook.taken[0]["site"]) == (hook.taken[1]["id"], "East")
    assert (reply.status, [each["confirmed"] for each in reply.body["answers"]]) == (502, [1, 0])
    assert (first.token, (state / "tokens.json").stat().st_mode & 0o777) == (second.token, 0o600)
    assert (first.process.returncode, [each.is_running() for each in workers]) == (0, [False])


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--webhook", "file:///tmp/hook"], "--webhook: is not a web address"),
        (["--port", "70000"], "--port"),
        (["--live", "--robots", "2"], "is for a simulation"),
        (["--recording", "out"], "--live"),
        (["--save", "new.yaml"], "is for a bare map"),
    ],
)
def test_faulty_flags_are_refused(tmp_path, flags, words):
    assert_refused(epc("serve", scenario_in(tmp_path), *flags), words)


def test_a_port_that_is_taken_is_named(console, tmp_path):
    said = epc("serve", scenario_in(tmp_path), "--port", console.port)
    assert (said.status, said.out, "another --port" in said.err) == (1, "", True)
