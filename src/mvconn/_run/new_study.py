"""Writing a study's folder, for `mvconn init` and `mvconn demo`."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path

from mvconn._errors import InputError
from mvconn._resources import RESOURCES, WORKFLOW
from mvconn._run.start import CONFIG

_SCHEMA = CONFIG.with_name("config.schema.json")
_SCHEMA_LINE = f"# yaml-language-server: $schema={_SCHEMA.name}\n"


def write_whole(file: Path, text: str) -> None:
    """Calls of the BIDS App for several subjects may read and write it at the same time."""
    file.parent.mkdir(parents=True, exist_ok=True)
    unfinished = file.with_name(f".unfinished-{os.getpid()}-{file.name}")
    unfinished.write_text(text, encoding="utf-8")
    unfinished.replace(file)


def _taken(path: Path) -> InputError:
    return InputError(f"{path}: it exists already, and is left as it is. Name a new folder.")


def _import_whole(folder: Path, import_data: Callable[[Path], None]) -> None:
    """An import that fails or is killed leaves nothing in the way of the same command."""
    is_new, unfinished = not folder.exists(), folder / f".unfinished-{os.getpid()}-import"
    unfinished.mkdir(parents=True)
    try:
        import_data(unfinished)
        places = {made: folder / made.name for made in unfinished.iterdir()}
        if taken := [place for place in places.values() if os.path.lexists(place)]:
            raise _taken(taken[0])
        for made, place in places.items():
            made.rename(place)
    finally:
        shutil.rmtree(unfinished, ignore_errors=True)
        if is_new and not any(folder.iterdir()):
            folder.rmdir()


def _write_study(
    folder: Path,
    texts: dict[Path, str],
    *,
    may_exist: bool,
    import_data: Callable[[Path], None] | None = None,
) -> None:
    texts[Path("Snakefile")] = (RESOURCES / "study/Snakefile.txt").read_text(encoding="utf-8")
    texts |= {
        Path(name): (WORKFLOW / name).read_text(encoding="utf-8")
        for name in ("slurm/profile.yaml", "profiles/default/profile.yaml")
    }
    for name, text in texts.items():
        if (folder / name).exists() and not (
            may_exist and (folder / name).read_text(encoding="utf-8") == text
        ):
            raise _taken(folder / name)
    if import_data:
        _import_whole(folder, import_data)
    for name in sorted(texts, key=lambda name: name == CONFIG):  # it marks a complete study
        if not (folder / name).exists():
            write_whole(folder / name, texts[name])


def write_study(
    folder: Path,
    config: str | None = None,
    *,
    may_exist: bool = False,
    import_data: Callable[[Path], None] | None = None,
) -> None:
    """Without the text of a `config`, it gets the template and its sheets.

    `import_data` fills the empty folder that it is given, whose content then moves to the study.
    """
    from mvconn._run.schema import schema_text

    templates = sorted((RESOURCES / "study/config").iterdir()) if config is None else []
    texts = {CONFIG.with_name(file.name): file.read_text(encoding="utf-8") for file in templates}
    texts[CONFIG] = _SCHEMA_LINE + (texts[CONFIG] if config is None else config)
    texts[_SCHEMA] = schema_text()
    _write_study(folder, texts, may_exist=may_exist, import_data=import_data)


def write_demo(folder: Path) -> None:
    config = (WORKFLOW / CONFIG).read_text(encoding="utf-8")
    _write_study(folder, {CONFIG: config}, may_exist=True)
