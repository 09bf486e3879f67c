"""check-console.py SCENARIO: the installed console has all its page's files, and a fleet."""

import json
import re
import subprocess
import sys
from urllib.request import ProxyHandler, Request, build_opener

command = [sys.executable, "-m", "epc_coverage", "serve", sys.argv[1], "--port", "0"]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as console:
    try:
        address, _, token = console.stdout.readline().strip().partition("?token=")

        def get(path: str) -> str:
            request = Request(address + path, headers={"Authorization": f"Bearer {token}"})
            return build_opener(ProxyHandler({})).open(request).read().decode()

        files = [""]
        for file in files:
            named = re.findall(r'"(?:static|\.)/(\w+\.\w+)"', get(file))
            files += {f"static/{name}" for name in named} - {*files}
        assert {"static/leaflet.js", "static/draft.js"} <= {*files}
        assert json.loads(get("api/v1/status"))["robots"]
        assert json.loads(get("api/v1/site"))["draft"]["zones"]
    finally:
        console.terminate()
