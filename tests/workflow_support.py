"""Running the real workflow from tests, and a tiny study to run it on."""

import csv
import subprocess
import sys
from pathlib import Path

import nibabel as nib
import numpy as np
import yaml

REPOSITORY = Path(__file__).resolve().parents[1]


def run_workflow(folder, config, *arguments, succeed=True):
    """Run Snakemake in `folder` and return everything it printed.

    `arguments` come first, so they may be targets or options. `config` is a dict, YAML text,
    or None to keep the folder's config.yaml.
    """
    file = Path(folder) / "config.yaml"
    if config is not None:
        file.write_text(
            config if isinstance(config, str) else yaml.safe_dump(config, sort_keys=False)
        )
    cores = [] if "--cores" in arguments else ["--cores", "1"]
    command = [sys.executable, "-m", "snakemake", *map(str, arguments), *cores]
    command += [
        "--snakefile",
        REPOSITORY / "Snakefile",
        "--directory",
        folder,
        "--configfile",
        file,
    ]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    logs = sorted(Path(folder).glob("*/logs/**/*.log"), key=lambda log: log.stat().st_mtime)
    assert (done.returncode == 0) == succeed, done.stdout[-4000:] + "".join(
        log.read_text()[-2000:] for log in logs[-2:]
    )
    return done.stdout


def refusal(folder, config):
    """The message that stops a study before any job starts."""
    from contextlib import chdir

    import pytest

    from mvconn._errors import InputError
    from mvconn._study.launch import check
    from mvconn._study.study import load_study

    with chdir(folder), pytest.raises(InputError) as caught:
        check(load_study(config))
    return str(caught.value)


def read_tsv(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def write_tsv(path, rows):
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), delimiter="\t", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def tiny_study(folder, subjects=("01", "02"), runs=3, conditions=("a", "b"), trials=4, seed=0):
    """Write runs, events, masks and participants; return a config that lacks only `analyses`.

    The grid is 6 x 4 x 3. `right` follows `left` through a fixed map, and `other` is noise.
    `trials` is per condition and run.
    """
    folder, rng, affine = Path(folder), np.random.default_rng(seed), np.diag([3.0, 3, 3, 1])
    folder.mkdir(parents=True, exist_ok=True)
    slabs = {"left": slice(0, 2), "right": slice(2, 4), "other": slice(4, 6)}
    for name, slab in slabs.items():
        mask = np.zeros((6, 4, 3), np.uint8)
        mask[slab] = 1
        nib.save(nib.Nifti1Image(mask, affine), folder / f"{name}.nii.gz")
    volumes, sheet = 4 * trials * len(conditions) + 12, []
    for subject in subjects:
        mapping = rng.normal(size=(24, 24)) / np.sqrt(24)
        for run in range(1, runs + 1):
            stem = f"sub-{subject}_run-{run}"
            series = rng.normal(size=(72, volumes))
            series[24:48] += mapping @ series[:24]
            image = nib.Nifti1Image((100 + series).reshape(6, 4, 3, -1).astype("float32"), affine)
            image.header.set_zooms((3, 3, 3, 2))
            image.header.set_xyzt_units("mm", "sec")
            nib.save(image, folder / f"{stem}_bold.nii.gz")
            order = rng.permutation(np.repeat(conditions, trials))
            events = [
                {"onset": 4 + 8 * i, "duration": 2, "trial_type": c} for i, c in enumerate(order)
            ]
            write_tsv(folder / f"{stem}_events.tsv", events)
            files = {"bold": f"{stem}_bold.nii.gz", "events": f"{stem}_events.tsv"}
            sheet.append({"subject": subject, "run": run, **files})
    write_tsv(folder / "runs.tsv", sheet)
    people = [
        {"participant_id": f"sub-{s}", "group": "AB"[i % 2], "age": 20 + (7 * i) % 19}
        for i, s in enumerate(subjects)
    ]
    write_tsv(folder / "participants.tsv", people)
    return {
        "data": {"runs": "runs.tsv", "participants": "participants.tsv"},
        "rois": {name: {"mask": f"{name}.nii.gz"} for name in slabs},
    }
