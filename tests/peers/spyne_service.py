"""A spyne service with one operation, set(name, value), on a free loopback port.

Prints the port, and then a line of JSON for each call that arrives. Runs until it is killed.
"""

import argparse
import importlib.machinery
import json
import sys
from socketserver import ThreadingMixIn
from types import ModuleType
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer, make_server

NAMESPACE = "urn:example:device"


class VendoredSixFinder:
    """Finds spyne's `six.moves`, whose own finder has a form that Python 3.12 no longer calls."""

    SIX = "spyne.util.six"

    def find_spec(self, name: str, *_: object) -> importlib.machinery.ModuleSpec | None:
        if not name.startswith(f"{self.SIX}."):
            return None
        return importlib.machinery.ModuleSpec(name, self, is_package=True)

    def create_module(self, spec: importlib.machinery.ModuleSpec) -> ModuleType:
        return sys.modules[self.SIX]._importer.load_module(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        pass


class Server(ThreadingMixIn, WSGIServer):
    """An idle connection must not hold up the others."""

    daemon_threads = True


class QuietHandler(WSGIRequestHandler):
    def log_message(self, *_: object) -> None:
        pass


def application(version: str) -> object:
    if sys.version_info >= (3, 12):
        sys.meta_path.append(VendoredSixFinder())
    from spyne import Application, Integer, ServiceBase, Unicode, rpc
    from spyne.protocol.soap import Soap11, Soap12
    from spyne.server.wsgi import WsgiApplication

    class Device(ServiceBase):
        @rpc(Unicode, Integer, _returns=Integer)
        def set(self, name: str, value: int) -> int:
            call = {"operation": "set", "name": name, "value": value}
            sys.stdout.write(json.dumps(call) + "\n")
            sys.stdout.flush()
            return value

    soap = {"1.1": Soap11, "1.2": Soap12}[version]
    return WsgiApplication(
        Application([Device], NAMESPACE, in_protocol=soap(), out_protocol=soap())
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("version", choices=["1.1", "1.2"], help="the SOAP version")
    app = application(parser.parse_args().version)
    with make_server("127.0.0.1", 0, app, Server, QuietHandler) as server:
        print("port", server.server_port, flush=True)
        server.serve_forever()


if __name__ == "__main__":
    main()
