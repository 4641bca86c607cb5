"""pipefit app."""

import secrets
import signal
import socket
import sys
import tempfile
import threading
import webbrowser
from argparse import Namespace
from contextlib import suppress
from pathlib import Path

from fitting.cli.console import say
from fitting.errors import InputError
from fitting.storage.paths import user_path


def app(arguments: Namespace) -> None:
    """The address is printed before the libraries load. The socket is open by then, so a browser just waits."""
    files, rig = [user_path(name) for name in arguments.files], user_path(arguments.rig) if arguments.rig else None
    for path in (*files, *filter(None, [rig])):
        if not path.is_file():
            raise InputError(f"{path} is not a file. Check the path, or start without it and drop it on the page.")
    try:
        listener = socket.create_server(("127.0.0.1", arguments.port))
    except (OSError, OverflowError) as error:
        raise InputError(
            f"Port {arguments.port} cannot be used ({error}). Leave out --port to get a free one."
        ) from None
    token, port = secrets.token_urlsafe(24), listener.getsockname()[1]
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):  # so that the uploads are removed then too
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:  # as under nohup
            signal.signal(getattr(signal, name), signal.default_int_handler)
    with (
        suppress(KeyboardInterrupt),
        listener,
        tempfile.TemporaryDirectory(prefix="pipefit-", ignore_cleanup_errors=True) as folder,
    ):
        address = f"http://127.0.0.1:{port}/{token}/"
        say([address, "pipefit is open at that address, on this machine only. Press Ctrl+C to stop it."])
        sys.stdout.flush()
        if not arguments.no_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        from fitting.app.server import serve

        serve(listener, token, Path(folder), files, rig)
