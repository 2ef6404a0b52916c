"""The page's server. It answers only to its own address, which has a secret in its path."""

import functools
import hmac
import secrets
from collections.abc import Callable, Sequence
from importlib.resources import files
from typing import Any

import flask
from werkzeug.serving import BaseWSGIServer, WSGIRequestHandler, make_server

from ..errors import PvedgeError
from . import view
from .site import CONDITIONS, Site
from .tracer import LOOKING, Tracer
from .watcher import Watcher, names_by_file

LOOPBACK = "127.0.0.1"
_WAIT_S = 10  # for a change, before the page is answered anyway
_LARGEST_BODY = 50_000
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'; "
    "base-uri 'none'; form-action 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_FILES = {
    "": ("_survey/page/index.html", "text/html"),
    "page.css": ("_survey/page/page.css", "text/css"),
    "page.js": ("_survey/page/page.js", "text/javascript"),
    "charts.css": ("_output/charts.css", "text/css"),
}
_DOWNLOADS = {"report.html": (view.report, "text/html"), "results.csv": (view.table, "text/csv")}
_REFUSED = "Open the whole address that pvedge survey printed when it last started.\n"


class _Quiet(WSGIRequestHandler):
    """A log would repeat the secret."""

    disable_nagle_algorithm = True

    def log(self, type: str, message: str, *args: Any) -> None:
        pass


class Server:
    """Listens on loopback, and on every network if it is given this machine's `addresses` there."""

    def __init__(self, site: Site, source: Tracer | Watcher, addresses: Sequence[str] = ()) -> None:
        self._site, self._source, self._secret = site, source, secrets.token_urlsafe(16)
        app = flask.Flask(__name__, static_folder=None)
        app.config["MAX_CONTENT_LENGTH"] = _LARGEST_BODY
        app.before_request(self._admit)
        app.after_request(self._secured)
        app.register_error_handler(PvedgeError, lambda error: ({"error": str(error)}, 409))
        home = f"/{self._secret}/"
        app.add_url_rule(home, "page", functools.partial(self._file, ""))
        app.add_url_rule(f"{home}<name>", "file", self._file)
        app.add_url_rule(f"{home}state", "state", self._state)
        app.add_url_rule(f"{home}do/<verb>", "do", self._do, methods=["POST"])
        self.http: BaseWSGIServer = make_server(
            "0.0.0.0" if addresses else LOOPBACK, 0, app, True, request_handler=_Quiet
        )
        port = self.http.socket.getsockname()[1]
        self._hosts = {f"{host}:{port}" for host in (LOOPBACK, "localhost", *addresses)}
        self.addresses = [f"http://{host}:{port}{home}" for host in (LOOPBACK, *addresses)]

    def _admit(self) -> flask.Response | None:
        """A foreign Host is another site's name that points here, and an Origin its page."""
        request = flask.request
        host, secret = request.headers.get("Host", ""), request.path.split("/")[1]
        admitted = (
            hmac.compare_digest(secret.encode(errors="replace"), self._secret.encode())
            and host in self._hosts
            and request.headers.get("Origin", f"http://{host}") == f"http://{host}"
        )
        return None if admitted else flask.Response(_REFUSED, 403, mimetype="text/plain")

    def _secured(self, response: flask.Response) -> flask.Response:
        response.headers.update(_HEADERS)
        return response

    def _file(self, name: str) -> flask.Response:
        if name in _FILES:
            path, kind = _FILES[name]
            return flask.Response(files("pvedge_host").joinpath(path).read_bytes(), mimetype=kind)
        if name not in _DOWNLOADS:
            flask.abort(404)
        write, kind = _DOWNLOADS[name]
        headers = {"Content-Disposition": f"attachment; filename={name}"}
        return flask.Response(write(self._site).encode(errors="replace"), 200, headers, kind)

    def _state(self) -> dict[str, Any]:
        """As soon as the site is no longer at the revision that the page has."""
        site, source, asked = self._site, self._source, flask.request.args
        with site.changed:
            site.changed.wait_for(lambda: str(site.revision) != asked.get("after"), _WAIT_S)
            state = view.of_site(site, asked.get("device", ""))
            if isinstance(source, Watcher):
                state["complaints"] += source.complaints.values()
                state["next"] = "" if names_by_file(site) else state["next"]
                return state | {"watching": str(source.path)}
            return state | {"simulated": source.simulated, "looking": site.trouble == LOOKING}

    def _do(self, verb: str) -> dict[str, Any]:
        site, body = self._site, flask.request.get_json()
        if not isinstance(body, dict) or not all(isinstance(x, str) for x in body.values()):
            flask.abort(400)
        name, text = body.get("name", ""), body.get("text", "")
        actions: dict[str, Callable[[], None]] = {
            "choose": lambda: site.choose(name),
            "skip": lambda: site.skip(name),
            "unskip": lambda: site.unskip(name),
            "rename": lambda: site.rename(name, text),
            "note": lambda: site.note(name, text),
            **{x: functools.partial(site.type_in, x, text) for x in CONDITIONS},
        }
        if isinstance(source := self._source, Tracer):
            actions["measure"] = lambda: site.measure(name, body.get("seen", ""), source.take)
        actions.get(verb, lambda: flask.abort(404))()
        return self._state()
