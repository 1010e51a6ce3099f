"""The process that imports the jobs' libraries once, and copies itself for each job.

It runs no job itself, so nothing that one job computes or sets can reach another.
"""

import ast
import atexit
import gc
import marshal
import os
import select
import signal
import socket
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from shutil import rmtree
from threading import Event, Thread
from typing import NoReturn

_SAFE_TO_SHARE = {
    *("mvconn", "numpy", "scipy", "nibabel", "pydantic", "pandas", "formulaic", "tfce"),
    *("matplotlib", "mpl_toolkits", "PIL", "jinja2", "sklearn", "nilearn"),
}
_NEVER_SHARED = {"torch", "numba"}  # large, and with threads and devices of their own


def _note_of_imports(folder: Path, script: str) -> Path:
    return folder / Path(script).with_suffix(".txt").name


def _import_ahead(folder: Path, script: str) -> None:
    """What the script names, and what its last job went on to import."""
    with suppress(Exception):  # the job will meet the same error, and report it
        statements = ast.parse(Path(script).read_bytes()).body
        names = [own.module or "" for own in statements if isinstance(own, ast.ImportFrom)]
        if (note := _note_of_imports(folder, script)).exists():
            names += note.read_text(encoding="utf-8").split()
        for name in names:
            if name not in sys.modules and name.partition(".")[0] in _SAFE_TO_SHARE:
                with suppress(ImportError):
                    import_module(name)
    gc.freeze()  # or each job's collector would touch, and so copy, all of that memory


def _note_imports(note: Path, known: set[str]) -> None:
    if (added := [name for name in sys.modules if name not in known]) and (
        _NEVER_SHARED.isdisjoint(added)
    ):
        with suppress(OSError):
            note.write_text(" ".join(added), encoding="utf-8")


def _loads_alike(environment: Mapping[str, str]) -> bool:
    """A prefix to Snakemake's shell commands may have pointed the job at other libraries."""
    names = (name for name in {*environment, *os.environ} if name.startswith(("PYTHON", "LD_")))
    return all(environment.get(name) == os.environ.get(name) for name in names)


def _watch(job: int, client: socket.socket) -> NoReturn:
    """Tell the client how the job ended. If Snakemake ends the client first, end the job."""

    def end_with_client() -> None:
        with suppress(OSError):
            client.recv(1)
        if running:
            os.kill(job, signal.SIGKILL)

    running = True
    Thread(target=end_with_client, daemon=True).start()
    status = os.waitstatus_to_exitcode(os.waitpid(job, 0)[1])
    running = False
    with suppress(OSError):
        client.sendall(str(status).encode())
    os._exit(0)


def _start(client: socket.socket, listener: socket.socket, folder: Path) -> list[str] | None:
    """The job's arguments in its own process, and None in the server."""
    streams = socket.recv_fds(client, 1, 3)[1]
    try:
        with client.makefile("rb") as request:
            arguments, directory, environment = marshal.load(request)
        if not _loads_alike(environment):
            return None
        _import_ahead(folder, arguments[0])
        if os.fork():
            return None
        listener.close()
        try:
            client.sendall(b".")
            if job := os.fork():
                _watch(job, client)
        except OSError:
            os._exit(1)
        for number, stream in enumerate(streams):
            os.dup2(stream, number)
    finally:
        for stream in streams:
            os.close(stream)
    os.chdir(directory)
    os.environ.clear()
    os.environ.update(environment)
    return arguments


def _reap(options: int) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass


def _leave_quickly(succeeded: Event) -> None:
    """Unloading the libraries one by one would take as long as a small job."""
    if succeeded.is_set():
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(0)


def serve(descriptor: int, run: Callable[[str, str], None]) -> None:
    """Calls `run` in each job's own process, and returns only there. Ends when its input does."""
    atexit.register(_leave_quickly, succeeded := Event())  # the first, so that it comes last
    on_interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)
    listener, server = socket.socket(fileno=descriptor), os.getpid()
    folder = Path(listener.getsockname()).parent
    while sys.stdin not in select.select([sys.stdin, listener], [], [])[0]:
        try:
            with listener.accept()[0] as client:
                arguments = _start(client, listener, folder)
        except (OSError, EOFError):
            if os.getpid() != server:
                raise
            continue  # the client has gone, or will run the job itself
        if arguments is not None:
            signal.signal(signal.SIGINT, on_interrupt)
            atexit.register(_note_imports, _note_of_imports(folder, arguments[0]), {*sys.modules})
            run(*arguments)
            succeeded.set()
            return
        _reap(os.WNOHANG)
    listener.close()
    _reap(0)
    rmtree(folder, ignore_errors=True)
    os._exit(0)
