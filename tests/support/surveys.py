"""A running `pvedge survey`, as its page meets it."""

import json
import urllib.error
import urllib.parse
import urllib.request

from support.ports import until

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def request(address, body=None, **headers):
    """The status and the text of the answer."""
    data = None if body is None else json.dumps(body).encode()
    sent = urllib.request.Request(address, data, {"Content-Type": "application/json"} | headers)
    try:
        with _DIRECT.open(sent, timeout=60) as answer:
            return answer.status, answer.read().decode()
    except urllib.error.HTTPError as error:
        with error:
            return error.code, error.read().decode()


class Client:
    def __init__(self, address):
        self.address = address

    def state(self, device=""):
        return json.loads(self.get(f"state?device={urllib.parse.quote(device)}"))

    def get(self, name):
        status, text = request(self.address + name)
        assert status == 200, text
        return text

    def do(self, verb, status=200, **body):
        got, text = request(f"{self.address}do/{verb}", body)
        assert got == status, text
        return json.loads(text)

    def when(self, condition):
        until(lambda: condition(self.state()))
        return self.state()

    def measure(self, name=None):
        state = self.when(lambda x: not x["trouble"])
        return self.do("measure", name=name or state["next"], seen=str(state["seen"]))

    def states(self):
        self.get("results.csv")  # which waits for the review
        return {x["name"]: x["state"] for x in self.state()["devices"]}


def started(spawn, *words):
    process = spawn("survey", *words, "--no-browser")
    address = process.stdout.readline().strip()
    assert address.startswith("http://127.0.0.1:"), process.stderr.read()
    client = Client(address)
    client.process = process
    return client
