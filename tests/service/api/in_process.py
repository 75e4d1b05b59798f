"""The real HTTP server on a thread of the test's process, which starts in no time."""

import asyncio
import socket
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import httpx

from scatterfix.examples import example_path
from scatterfix.service.api.app import make_app
from scatterfix.service.api.server import make_server
from scatterfix.service.api.state.hub import Hub
from scatterfix.service.integrations.attach import attach
from scatterfix.site.watch import SiteWatch
from tests.service.harness import PATIENCE_S


@contextmanager
def serving(folder, token=None, site=None, history_days=1):
    """`call` runs a function on the server's event loop, where the hub lives."""
    hub = Hub(SiteWatch(site or example_path("corridor"), folder), ["rx1"])
    loop = asyncio.new_event_loop()

    def call(function, *arguments):
        async def run():
            return function(*arguments)

        return asyncio.run_coroutine_threadsafe(run(), loop).result(PATIENCE_S)

    with (
        attach(hub, folder, history_days, history_mb=10, mqtt=None) as attached,
        socket.create_server(("127.0.0.1", 0)) as listener,
    ):
        port = listener.getsockname()[1]
        url, headers = f"http://127.0.0.1:{port}", {"Authorization": f"Bearer {token}"}
        server = make_server(make_app(hub, attached.routers, token, ()))
        thread = threading.Thread(target=loop.run_until_complete, args=[server.serve([listener])])
        thread.start()
        try:
            with httpx.Client(
                base_url=url, headers=headers, timeout=PATIENCE_S, trust_env=False
            ) as http:
                yield SimpleNamespace(hub=hub, url=url, port=port, http=http, call=call)
        finally:
            server.should_exit = True
            thread.join()
            loop.close()
