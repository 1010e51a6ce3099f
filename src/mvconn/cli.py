"""The `mvconn` command. Only `main` is meant to be called."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from mvconn import __version__
from mvconn._errors import InputError
from mvconn._run.console.text import printable
from mvconn._run.new_study import write_demo, write_study
from mvconn._run.start import CONFIG, run_study

__all__ = ["main"]

_LEVELS = ("participant", "group")
_BIDS_APP = "mvconn BIDS_DIR OUT participant|group [--participant-label LABEL ...]"
_PAPERS = {
    "ieeg_faces": "Li & Ghuman 2016, intracranial",
    "kay_vim1": "Li & Ghuman 2016, fMRI",
    "studyforrest": "Fang et al. 2022",
    "objects96": "Basti et al. 2019",
    "cambridge": "Nieto-Castanon 2022",
}
_VERBOSE = "show Snakemake's own output; twice, its debugging output"


def _parser() -> tuple[argparse.ArgumentParser, list[str]]:
    """With the names of its commands."""
    parser = argparse.ArgumentParser(
        prog="mvconn",
        description="Multivariate brain connectivity from one config file.",
        epilog=f"As a BIDS App: {_BIDS_APP}",
    )
    parser.add_argument("--version", action="version", version=f"mvconn {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def add(name: str, text: str, epilog: str | None = None) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=text, description=text, epilog=epilog, allow_abbrev=False
        )

    init = add("init", "Write a commented study into a folder.")
    init.add_argument("folder", type=Path, nargs="?", help="with --from, by default this folder")
    start = init.add_mutually_exclusive_group()
    start.add_argument(
        "--from",
        dest="source",
        type=Path,
        metavar="DATA",
        help="an fMRIPrep, XCP-D or HCP folder, whose tasks, conditions and space it takes",
    )
    start.add_argument(
        "--example", choices=["haxby"], help="a study of real data, which it downloads"
    )
    start.add_argument(
        "--paper",
        choices=_PAPERS,
        metavar="NAME",
        help="a paper's analysis: " + ", ".join(f"{name} ({own})" for name, own in _PAPERS.items()),
    )
    init.add_argument(
        "--data", type=Path, metavar="COPY", help="with --example or --paper: your copy of the data"
    )
    check = add("check", "List every problem in the config and in the inputs' headers and tables.")
    status = add("status", "Say what is done, and what is out of date and why. It changes nothing.")
    for command in (check, status):
        command.add_argument(
            "--configfile", type=Path, nargs="+", default=[CONFIG], help=f"by default {CONFIG}"
        )
    own = f"--verbose: {_VERBOSE}. `snakemake --help` lists the other options."
    add("run", "Run the study in this folder. Targets and all other options go to Snakemake.", own)
    add(
        "demo",
        "Simulate a small study in a folder and analyse it. Other options go to Snakemake.",
        own,
    ).add_argument("folder", type=Path)
    add("schema", "Print the config's JSON Schema, for editors.")
    return parser, list(commands.choices)


def _bids_app(arguments: list[str]) -> int:
    from mvconn._run.bids_app import prepare

    parser = argparse.ArgumentParser(
        prog="mvconn",
        description="Run a study in OUT on the runs in BIDS_DIR. Other options go to Snakemake.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "bids",
        type=Path,
        metavar="BIDS_DIR",
        help="an fMRIPrep, XCP-D or HCP folder, or raw data with derivatives/fmriprep",
    )
    parser.add_argument("out", type=Path, metavar="OUT", help="the study's folder")
    parser.add_argument("level", choices=_LEVELS, help="subjects' own results, or everything")
    parser.add_argument(
        "--participant-label",
        "--participant_label",
        dest="labels",
        nargs="+",
        default=[],
        metavar="LABEL",
        help="by default all subjects",
    )
    parser.add_argument(
        "--configfile", type=Path, nargs="+", default=[], help=f"by default OUT/{CONFIG}"
    )
    given, others = parser.parse_known_args(arguments)
    options = prepare(given.bids, given.out, given.level, given.labels, given.configfile, others)
    return run_study(given.out, options)


def _init(folder: Path, source: Path | None) -> int:
    if source is None:
        write_study(folder)
        print(f"Edit {folder / CONFIG}. Then, in that folder, run `mvconn check` and `mvconn run`.")
        return 0
    from mvconn._io.bids import Folders
    from mvconn._run.drafted_config import drafted_config, overview
    from mvconn._run.survey import survey

    found = survey(source, Folders())
    write_study(folder, drafted_config(found))
    print(printable("\n".join(overview(found))))
    print(
        f"Wrote {folder / CONFIG}. In that folder, `mvconn check` and `mvconn run` do quality "
        "control.\nLeft to fill in, at its end: your regions, and which analyses you want."
    )
    return 0


def _init_ready_made(folder: Path, paper: str | None, copy: Path | None) -> int:
    """Without a `paper`, the example."""
    from mvconn._run.starts.haxby import write_haxby
    from mvconn._run.starts.papers import write_paper

    copy = copy and copy.expanduser()
    next_step = write_paper(folder, paper, copy) if paper else write_haxby(folder, copy)
    print(printable(f"The study is in {folder / CONFIG}. {next_step}"))
    return 0


def _check(files: list[Path]) -> int:
    from mvconn._run.checks import planned_tests
    from mvconn._run.launch import check, plain_warnings, study_from_files

    plain_warnings()
    study = study_from_files(files, {})
    check(study)
    for line in planned_tests(study):
        print(printable(line))
    subjects = set(study.cohort).union(*(own.subjects for own in study.analyses.values()))
    print(
        f"No problems found. Subjects: {len(subjects)}. Analyses: "
        f"{', '.join(study.analyses) or 'none'}."
    )
    return 0


def _dispatch(arguments: list[str]) -> int:
    parser, commands = _parser()
    is_command = not arguments or arguments[0] in commands
    if not is_command and (set(_LEVELS) & set(arguments) or Path(arguments[0]).is_dir()):
        return _bids_app(arguments)
    given, others = parser.parse_known_args(arguments)
    if given.command == "demo" and arguments[1].startswith("-"):
        parser.error("name the folder first, as in `mvconn demo DIR --cores 2`")
    if others and given.command not in ("run", "demo"):
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    match given.command:
        case "init":
            if given.folder is None and given.source is None:
                parser.error("name a folder, as in `mvconn init DIR`")
            if given.example or given.paper:
                return _init_ready_made(given.folder, given.paper, given.data)
            if given.data:
                parser.error(
                    "--data needs --example or --paper. For a folder of your own, use --from"
                )
            return _init(given.folder or Path(), given.source)
        case "check":
            return _check(given.configfile)
        case "status":
            from mvconn._run.status import status_lines

            print(printable("\n".join(status_lines(given.configfile))))
            return 0
        case "schema":
            from mvconn._run.schema import schema_text

            print(schema_text(), end="")
            return 0
        case "demo":
            write_demo(given.folder)
            return run_study(given.folder, others)
        case _:
            return run_study(Path(), others)


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        return _dispatch(list(sys.argv[1:] if arguments is None else arguments))
    except (InputError, OSError) as error:
        print(printable(f"mvconn: {error}"), file=sys.stderr)
        return 1
