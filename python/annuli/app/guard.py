"""Lets through only requests that the page itself makes, on this computer."""

from __future__ import annotations

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MOST_UPLOAD_BYTES = 50_000_000


def guarded(application: ASGIApp, port: int) -> ASGIApp:
    """Another site can make a browser call loopback, or point its own name at it. The first shows in the
    request's origin, and the second in its host."""
    hosts = [f"{name}:{port}" for name in ("127.0.0.1", "localhost")]
    policy = (
        "default-src 'self'; img-src 'self' data:; font-src 'self' data:; style-src 'self' 'unsafe-inline'; "
        f"connect-src 'self' {' '.join(f'ws://{host}' for host in hosts)}; frame-ancestors 'none'; "
        f"base-uri 'none'"
    )

    def refusal(headers: Headers) -> tuple[int, str] | None:
        host, size = headers.get("host"), headers.get("content-length", "0")
        is_own = headers.get("sec-fetch-site", "none") in ("none", "same-origin")
        if host not in hosts or headers.get("origin", f"http://{host}") != f"http://{host}" or not is_own:
            return 403, f"annuli answers only its own page. Type http://{hosts[0]} into the address bar."
        if "transfer-encoding" in headers or not size.isdecimal() or int(size) > MOST_UPLOAD_BYTES:
            return 413, f"A file may have at most {MOST_UPLOAD_BYTES // 10**6} MB."
        return None

    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        async def with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(
                    {"content-security-policy": policy, "x-content-type-options": "nosniff"}
                )
            await send(message)

        refused = None if scope["type"] == "lifespan" else refusal(Headers(scope=scope))
        if not refused:
            await application(scope, receive, with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await PlainTextResponse(refused[1], refused[0])(scope, receive, send)

    return serve
