"""The console as a launch starts it."""

from __future__ import annotations

import sys
from types import SimpleNamespace
from typing import Any
from urllib.parse import urlsplit

from epc_coverage.deploy.arguments import Argument
from epc_coverage.deploy.plan import Process
from epc_coverage.scenario import values

DEFAULT_HOST, DEFAULT_PORT = "127.0.0.1", "8642"
PORT = values.whole_number(0, 65535)


def web_address(value: Any) -> str:
    try:
        parts = urlsplit(text := values.text(value).strip())
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            parts.hostname.encode("idna")
            return text
    except ValueError:
        pass
    # It is not repeated, since a webhook's address is often a secret.
    raise values.BadValueError("is not a web address", "Write it like https://example.org/path.")


ARGUMENTS = {
    "console": Argument(values.boolean, "false", "Start the console in the browser."),
    "console_host": Argument(values.text, "", f"Where it listens. Default: {DEFAULT_HOST}."),
    "console_port": Argument(PORT, "", f"Its port. Default: {DEFAULT_PORT}."),
    "console_url": Argument(web_address, "", "The address at which a proxy offers it."),
    "webhook": Argument(web_address, "", "The address to which it posts alerts."),
}


def console_process(options: SimpleNamespace, state: object) -> Process:
    """With a `state` folder, its address stays the same when it is restarted."""
    flags = {
        "host": options.console_host,
        "port": options.console_port,
        "url": options.console_url,
        "webhook": options.webhook,
        "recording": options.out,
        "state": state,
    }
    words = [f"--{name}={value}" for name, value in flags.items() if value is not None]
    serve = sys.executable, "-m", "epc_coverage", "serve", str(options.scenario), "--live"
    return Process((*serve, *words), "console")
