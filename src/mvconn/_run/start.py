"""Starting Snakemake for `mvconn run`, with our console or with its own output."""

import argparse
import re
import signal
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Event, Thread
from time import monotonic

from mvconn import SNAKEFILE
from mvconn._errors import InputError

CONFIG = Path("config/config.yaml")
_SETS_CORES = re.compile(r"-[cj]\d*(all)?|--(cores|jobs|profile|executor)(=.*)?")
_SECONDS_BETWEEN_DRAWINGS = 0.25

# Options that run no job, or that choose Snakemake's output. Each stands for its longer forms too.
_OWN_OUTPUT = (
    "--archive", "--cleanup-", "--conda-cleanup-envs", "--conda-create-envs-only",
    "--container-cleanup-images", "--containerize", "--d3dag", "--dag", "--debug", "--delete-",
    "--detailed-summary", "--dry", "--filegraph", "--generate-unit-tests", "--help",
    "--immediate-submit", "--lc", "--li", "--logger", "--lp", "--lt", "--lu", "--print", "--quiet",
    "--report", "--rulegraph", "--show-failed-logs", "--summary", "--touch", "--unlock",
    "--verbose", "--version",
)  # fmt: skip
# The same by letter, also after other switches as in `-Fn`; `-d`, `-c` and others take a value.
_OWN_OUTPUT_LETTER = re.compile(r"-[Ffka]*[npqlhtvSD].*")


def _split(options: list[str]) -> tuple[list[str], list[str]]:
    """After `--` there are only targets."""
    end = options.index("--") if "--" in options else len(options)
    return options[:end], options[end:]


def wants_own_output(options: list[str]) -> bool:
    for option in _split(options)[0]:
        name = option.partition("=")[0]
        is_short_for_one = len(name) > 3 and any(own.startswith(name) for own in _OWN_OUTPUT)
        if is_short_for_one or name.startswith(_OWN_OUTPUT) or _OWN_OUTPUT_LETTER.fullmatch(name):
            return True
    return False


def _require_study(folder: Path, options: list[str]) -> None:
    """Without one, Snakemake would run the demo; and it words YAML errors poorly."""
    from mvconn._config.file import read_config_file

    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", type=Path, nargs="+")
    parser.add_argument("--directory", "-d", type=Path, default=Path())
    given = parser.parse_known_args(options)[0]
    default = folder / given.directory / CONFIG
    if given.configfile is None and not default.exists():
        raise InputError(
            f"{default}: there is no study here. Change to its folder, or write one with `mvconn "
            "init DIR`."
        )
    for file in given.configfile or ():
        read_config_file(folder / file)


def snakemake_command(options: list[str]) -> list[str]:
    """The first `--verbose` is ours; a second one asks Snakemake for its debugging output."""
    added = [] if wants_own_output(options) else ["--logger", "mvconn"]
    if not any(map(_SETS_CORES.fullmatch, options)):
        added += ["--cores", "all"]
    options, targets = _split(options)
    if "--verbose" in options:
        options.remove("--verbose")
    return [sys.executable, "-m", "snakemake", *options, *added, "--snakefile", SNAKEFILE, *targets]


def _show(output: Iterable[str], interrupted: Event) -> None:
    from mvconn._run.console.view import View

    view, drawn = View(sys.stdout, sys.stderr, interrupted), 0.0
    lines: SimpleQueue[str | None] = SimpleQueue()

    def read() -> None:
        for line in output:
            lines.put(line)
        lines.put(None)

    Thread(target=read, daemon=True).start()
    try:
        while True:
            with suppress(Empty):
                if (line := lines.get(timeout=_SECONDS_BETWEEN_DRAWINGS)) is None:
                    return
                view.take(line)
            if monotonic() - drawn >= _SECONDS_BETWEEN_DRAWINGS:
                view.refresh()
                drawn = monotonic()
    finally:
        view.close()


@contextmanager
def _outlasting(snakemake: subprocess.Popen[str]) -> Iterator[Event]:
    """Snakemake needs time to clean up. It gets Ctrl-C by itself, and a `kill` from us."""
    earlier, interrupted = {}, Event()
    with suppress(ValueError):  # only the main thread may handle signals
        earlier[signal.SIGINT] = signal.signal(signal.SIGINT, lambda *_: interrupted.set())
        earlier[signal.SIGTERM] = signal.signal(signal.SIGTERM, lambda *_: snakemake.terminate())
    try:
        yield interrupted
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def run_study(folder: Path, options: list[str]) -> int:
    """Run Snakemake in `folder`, and return its exit status."""
    if not {"-h", "--help"} & set(options):
        _require_study(folder, options)
    is_piped = not wants_own_output(options)
    with (
        subprocess.Popen(
            snakemake_command(options),
            cwd=folder,
            stdout=subprocess.PIPE if is_piped else None,
            stderr=subprocess.STDOUT if is_piped else None,
            errors="backslashreplace",
        ) as snakemake,
        _outlasting(snakemake) as interrupted,
    ):
        if snakemake.stdout is not None:
            _show(snakemake.stdout, interrupted)
        status = snakemake.wait()
    if status < 0:
        print(f"mvconn: Snakemake was stopped by {signal.Signals(-status).name}.", file=sys.stderr)
    return status
