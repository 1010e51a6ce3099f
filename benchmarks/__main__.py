"""Run the named benchmarks, or all, on one thread, and print one table."""

import os
import sys
import warnings
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

BENCHMARKS = (
    "mcpa.all_pairs",
    "mcpa.ieeg",
    "mvpd.ridge",
    "networks.linear",
    "mvpd.workflow",
    "fcmvpa.arrays",
    "fcmvpa.workflow",
    "group.wager",
    "group.nulls",
    "transform.fit",
    "transform.calibration",
    "between_runs.nulls",
    "nulls.costs",
    "inputs.denoising",
    "inputs.betas",
    "studies.demo",
    "studies.dry_run",
    "surfaces.denoising",
    "surfaces.discs",
    "meshes.surface_tfce",
    "meshes.networks",
    "whole_brain.mcpa",
    "whole_brain.mvpd",
    "whole_brain.transform",
    "whole_brain.rsa",
    "report.many_subjects",
    "scaling.tenfold",
    "scaling.surfaces",
    "scaling.sets",
    "scaling.threads",
)

if __name__ == "__main__":
    os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    warnings.simplefilter("ignore")
    # As every job does. numpy loads here, since it reads the number of threads as it does.
    import_module("mvconn._study.blas").touch_work_space()
    chosen = [name for name in BENCHMARKS if name.startswith(tuple(sys.argv[1:]) or "")]
    if not chosen:
        sys.exit(f"Choose from: {', '.join(BENCHMARKS)}")
    print("| Work | mvconn | Against | Ratio | Target | Peak MB |\n|---|---|---|---|---|---|")
    for module, _, function in (name.partition(".") for name in chosen):
        with TemporaryDirectory() as scratch:
            for row in getattr(import_module(f"benchmarks.{module}"), function)(Path(scratch)):
                print(row, flush=True)
