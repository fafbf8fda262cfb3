"""wqn-stream run"""

import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import AsyncExitStack

from ..lsl.scope import set_scope
from ..service import event_loop
from ..service.service import Service
from ..settings.sources import load_settings
from .arguments import settings_in
from .status_display import showing_status
from .stopping import stopped_by_signals

SWITCH_INTERVAL_S = 0.0002
"""How long other Python threads may keep the signal path waiting. The default is 5 ms."""


def main(arguments: Namespace) -> None:
    settings = load_settings(arguments.config, settings_in(arguments))
    serve(Service(settings, set_scope(settings.source.network)))


def serve(
    service: Service,
    on_page: Callable[[str], None] | None = None,
    summary: Callable[[], str] | None = None,
) -> None:
    """Runs the service, its HTTP server and its status display until it is stopped.

    With a `summary`, the end is expected, and the open pages show that in place of an alarm.
    """

    async def together() -> None:
        view = None
        async with AsyncExitStack() as parts:
            if service.settings.http.served_address:
                from ..monitor.live_view import LiveView
                from ..monitor.server import serving

                routes = (view := LiveView(service)).routes()
                url = await parts.enter_async_context(serving(service.settings.http, routes))
                if on_page:
                    on_page(url)
            await parts.enter_async_context(showing_status(service))
            await service.run()
            if view and summary:
                await view.end(summary())

    sys.setswitchinterval(SWITCH_INTERVAL_S)
    with stopped_by_signals(service.stop):
        event_loop.run(together())
