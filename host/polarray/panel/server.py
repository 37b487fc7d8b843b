"""The panel's web server: the page, its WebSocket, and the table's file."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec
from aiohttp import WSMsgType, web

from polarray_formats.errors import PolarrayError

from ..report.html_page import build_page
from .access import Access
from .panel import Panel
from .requests import Request

DEFAULT_PORT = 8025
MAX_UPLOAD_MB = 4
MAX_PAGES = 32
_MAX_REQUEST_BYTES = 4096
_PARTS = Path(__file__).with_name("page_parts")
_REPORT_SCRIPTS = ("entries.js", "cut.js", "elements.js", "maps.js", "surface.js")
_OWN_PARTS = ("panel.css", "connection.js", "pickers.js", "turning.js", "tools.js", "panel.js")
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def serve_panel(panel: Panel, access: Access) -> None:
    """Serves the panel until KeyboardInterrupt."""

    @web.middleware
    async def guard(
        request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        if refusal := access.refusal(host, origin, request.query.get("token", "")):
            raise web.HTTPForbidden(text=refusal, headers=_HEADERS)
        return await handler(request)

    routes = _Routes(panel)
    app = web.Application(middlewares=[guard], client_max_size=MAX_UPLOAD_MB * 1_000_000)
    app.router.add_get("/", routes.page)
    app.router.add_get("/socket", routes.socket)
    app.router.add_get("/table.csv", routes.download)
    app.router.add_post("/table.csv", routes.upload)
    options: dict[str, Any] = {"handle_signals": False, "print": None, "access_log": None}
    web.run_app(app, sock=access.socket, shutdown_timeout=0.1, **options)


class _Routes:
    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self._page = build_page(
            [_PARTS / "panel.html"],
            [*_REPORT_SCRIPTS, *(_PARTS / name for name in _OWN_PARTS)],
            {"maxUploadMb": MAX_UPLOAD_MB, "hasMeter": panel.has_meter},
            title="Panel",
        )

    async def page(self, request: web.Request) -> web.Response:
        return web.Response(text=self._page, content_type="text/html", headers=_HEADERS)

    async def download(self, request: web.Request) -> web.Response:
        try:
            text = await asyncio.to_thread(self._panel.table_csv)
        except PolarrayError as error:
            return web.json_response({"error": str(error)}, status=503, headers=_HEADERS)
        return web.Response(text=text, content_type="text/csv", headers=_HEADERS)

    async def upload(self, request: web.Request) -> web.Response:
        name, data = request.query.get("name", "table.csv")[:200], await request.read()
        answer = await _answer(lambda: self._panel.load_file(name, data))
        return web.json_response(answer, status=400 if "error" in answer else 200, headers=_HEADERS)

    async def socket(self, request: web.Request) -> web.WebSocketResponse:
        """Sends the bulletin's news, and answers each request in turn."""
        bulletin, loop = self._panel.bulletin, asyncio.get_running_loop()
        if len(bulletin.readers) >= MAX_PAGES:
            raise web.HTTPServiceUnavailable(text=f"{MAX_PAGES} pages are open already.")
        socket = web.WebSocketResponse(
            heartbeat=20, max_msg_size=_MAX_REQUEST_BYTES, compress=False
        )
        await socket.prepare(request)
        has_news, sending, count = asyncio.Event(), asyncio.Lock(), 0

        def wake() -> None:
            with suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(has_news.set)

        async def send_news() -> None:
            nonlocal count
            async with sending:
                for number, text in bulletin.since(count):
                    await socket.send_str(text)
                    count = number

        async def follow() -> None:
            with suppress(ConnectionError):
                while True:
                    await send_news()
                    await has_news.wait()
                    has_news.clear()

        bulletin.readers.append(wake)
        follower = asyncio.create_task(follow())
        try:
            with suppress(ConnectionError):
                async for message in socket:
                    if message.type != WSMsgType.TEXT:
                        break
                    answer = await self._carry_out(message.data)
                    await send_news()
                    await socket.send_str(json.dumps({"topic": "answer", "content": answer}))
        finally:
            bulletin.readers.remove(wake)
            follower.cancel()
        return socket

    async def _carry_out(self, text: str) -> dict[str, Any]:
        try:
            request = msgspec.json.decode(text, type=Request)
        except msgspec.DecodeError as error:
            return {"error": f"the request is malformed: {error}."}
        return await _answer(lambda: self._panel.do(request))


async def _answer(job: Callable[[], list[str]]) -> dict[str, Any]:
    """Runs a job that blocks, and returns its notes or its error."""
    try:
        return {"notes": await asyncio.to_thread(job)}
    except PolarrayError as error:
        return {"error": str(error)}
