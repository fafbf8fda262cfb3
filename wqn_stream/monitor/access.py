"""Who may see a patient's EEG."""

import hmac
import ipaddress
from urllib.parse import urlsplit

from aiohttp import web

COOKIE = "wqn_token"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def check_site(request: web.Request, local_only: bool) -> None:
    """Refuses another site's requests, also under a name that it has pointed at this machine."""
    try:
        host = urlsplit(f"//{request.host}").hostname or ""
    except ValueError:
        host = ""
    if local_only and not is_loopback(host):
        raise web.HTTPForbidden(text="This server answers only as localhost or 127.0.0.1.")
    origin = request.headers.get("Origin")
    if origin is not None and origin.lower().partition("://")[2] != request.host.lower():
        raise web.HTTPForbidden(text="Other sites may not read this server.")


def check_token(request: web.Request, token: str | None) -> None:
    if not token:
        raise web.HTTPForbidden(
            text="Off loopback the page needs a token. Start the service with WQN_HTTP_TOKEN set."
        )
    offers = (
        request.query.get("token", ""),
        request.headers.get("Authorization", "").removeprefix("Bearer "),
        request.cookies.get(cookie_name(request), ""),
    )
    if not any(hmac.compare_digest(x.encode(errors="replace"), token.encode()) for x in offers):
        raise web.HTTPUnauthorized(
            text="This page needs its token. Open /?token=TOKEN.",
            headers={"WWW-Authenticate": "Bearer"},
        )


def cookie_name(request: web.Request) -> str:
    # Browsers share cookies between ports, and each bed has a port and a token of its own.
    return f"{COOKIE}_{''.join(filter(str.isdecimal, request.host.rpartition(':')[2]))}"
