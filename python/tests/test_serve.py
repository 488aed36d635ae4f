"""The package's command is the server too."""

import http.client
import json
import signal
import subprocess
from contextlib import closing

import pytest

import hopdb
from support import COMMAND


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_the_command_serves_until_a_signal(stop):
    hopdb.build([("a", "b"), ("b", "c")], "graph.hop")
    command = [COMMAND, "serve", "graph.hop", "--listen=127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().removeprefix("listening on http://").strip()
            with closing(http.client.HTTPConnection(address, timeout=60)) as connection:
                connection.request("GET", "/distance?source=a&target=c")
                assert json.load(connection.getresponse()) == {"distance": 2}
                server.send_signal(stop)
                assert server.wait(60) == 0
        finally:
            server.kill()
