"""The routes of the page, and the server that runs them."""

import copy
import json
import mimetypes
import shutil
import socket
import threading
import warnings
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.background import BackgroundTask
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from fitting.app import downloads, edits
from fitting.app.bench import LOSS_ROLES
from fitting.app.guard import Guard
from fitting.app.jobs import Jobs
from fitting.app.uploads import MOST_BYTES, TOO_LARGE, TooLarge, Uploads, bytes_of
from fitting.app.view import Viewer, render
from fitting.app.work import RIG_FILE, Work, get, paths_in
from fitting.errors import InputError
from fitting.pieces.registry import PIECES
from fitting.reporting.wording import in_words
from fitting.rig.loading import beside
from fitting.rig.remedies import explained
from fitting.vocabulary.roles import LABELS, ROLES, TAPS
from fitting.vocabulary.units import DIMENSIONS

_MOST_REQUEST_BYTES = 5_000_000


class _Site:
    def __init__(self, folder: Path) -> None:
        self.folder, self.uploads, self.jobs = folder, Uploads(folder), Jobs(folder)
        self.viewer, self.first = Viewer(self.uploads, self.jobs), Work()

    def start_with(self, files: list[Path], rig: Path | None) -> None:
        """What the command names is the user's own choice, and so are the property files that its rig names."""
        for path in (*files, *filter(None, [rig])):
            name = RIG_FILE if path is rig else path.name
            edits.apply(self.first, self.uploads, {"kind": "add", "file": self.uploads.add(name, path.absolute())})
        for place in [path for path in paths_in(self.first.settings) if path[-1] == "properties"]:
            if rig and isinstance(name := get(self.first.settings, place), str):
                path = beside(rig.parent, name)
                edits.apply(self.first, self.uploads, {"kind": "properties", "file": self.uploads.add(name, path)})

    def warm_up(self) -> None:
        """Loads the libraries while the user looks for a file."""
        work = Work()
        edits.apply(work, self.uploads, {"kind": "example", "name": next(iter(edits.EXAMPLES))})
        self.viewer.job(work)
        self.viewer.view(work)

    def page(self, request: Request) -> Response:
        units = {name: (*own.usual, *own.rarer) for name, own in DIMENSIONS.items()}
        roles = ROLES | dict.fromkeys(LABELS, "")
        return HTMLResponse(
            render(
                "page.html",
                roles=roles,
                units=units,
                taps=TAPS,
                losses=LOSS_ROLES,
                pieces=PIECES,
                most=MOST_BYTES,
                refusal=TOO_LARGE,
            )
        )

    async def upload(self, request: Request) -> Response:
        if int(request.headers.get("content-length", 0)) > MOST_BYTES:
            raise TooLarge(TOO_LARGE)
        try:
            return JSONResponse(
                {"file": await self.uploads.receive(request.query_params.get("name", ""), request.stream())}
            )
        except OSError as error:
            raise InputError(f"The file could not be stored ({error.strerror}). Free some space.") from None

    def view(self, work: Work, asked: dict[str, Any]) -> Response:
        refusals = []
        for edit in asked.get("edits", ()):
            changed = copy.deepcopy(work)
            try:
                edits.apply(changed, self.uploads, edit)
                work = changed
            except InputError as error:
                refusals.append(in_words(explained(error)))
        view = self.viewer.view(work, asked.get("running", ""), bool(asked.get("polls")))
        # The work travels as text, since a browser would reorder keys that look like numbers.
        return JSONResponse(view | {"work": json.dumps(asdict(work)), "refusal": " ".join(refusals)})

    def download(self, work: Work, asked: dict[str, Any]) -> Response:
        if asked["kind"] == "rig":
            return Response(work.rig_text(), headers={"X-Name": RIG_FILE}, media_type="application/toml")
        if asked["kind"] in work.files:
            return Response(bytes_of(self.uploads[asked["kind"]]), media_type="application/octet-stream")
        job = self.viewer.job(work)
        assert job.outcome
        path, scratch = downloads.download(job.outcome, asked["kind"], work.convention_to_show, self.folder)
        return FileResponse(path, headers={"X-Name": path.name}, background=BackgroundTask(shutil.rmtree, scratch))

    def predict(self, work: Work, asked: dict[str, Any]) -> Response:
        outcome = self.viewer.job(work).outcome
        assert outcome
        try:
            found = downloads.predicted(outcome, work, asked["line"])
        except InputError as error:
            found = {"error": str(error)}
        return JSONResponse({"parts": {"prediction": render("prediction.html", **found)}})

    def route(self, name: str, handle: Callable[[Work, dict[str, Any]], Response]) -> Route:
        async def endpoint(request: Request) -> Response:
            if not 0 < int(request.headers.get("content-length", 0)) <= _MOST_REQUEST_BYTES:
                raise TooLarge("The request is empty or too large.")
            try:
                asked = await request.json()
                work = Work(**json.loads(asked["work"])) if asked.get("work") else copy.deepcopy(self.first)
            except (ValueError, TypeError, AttributeError):
                return JSONResponse({"refusal": "The request is not one that the page makes."}, 400)
            return await run_in_threadpool(handle, work, asked)

        return Route(f"/{name}", endpoint, methods=["POST"])


def _refused(request: Request, error: Exception) -> Response:
    """Input that cannot be used is an answer and no failure, so the browser logs nothing."""
    return JSONResponse({"refusal": in_words(str(error))}, 413 if isinstance(error, TooLarge) else 200)


def serve(listener: socket.socket, token: str, folder: Path, files: list[Path], rig: Path | None) -> None:
    warnings.simplefilter("ignore", UserWarning)  # the page shows them, as notes and findings
    for kind, ending in (("text/javascript", ".js"), ("text/css", ".css")):
        mimetypes.add_type(kind, ending)  # Windows's registry may say otherwise, and a browser then refuses them
    site = _Site(folder)
    site.start_with(files, rig)
    routes = [
        Route("/", site.page),
        Route("/upload", site.upload, methods=["PUT"]),
        *(site.route(name, getattr(site, name)) for name in ("view", "download", "predict")),
        Mount("/static", StaticFiles(packages=[("fitting.app", "static")])),
    ]
    app = Starlette(
        routes=[Mount(f"/{token}", routes=routes)],
        exception_handlers={InputError: _refused, ClientDisconnect: _refused},
    )
    config = uvicorn.Config(
        Guard(app, token),
        log_level="error",
        lifespan="off",
        ws="none",
        proxy_headers=False,
        timeout_graceful_shutdown=2,
    )
    threading.Thread(target=site.warm_up, daemon=True).start()
    try:
        uvicorn.Server(config).run([listener])
    finally:
        for job in site.jobs.stop():
            job.finished.wait(5)
