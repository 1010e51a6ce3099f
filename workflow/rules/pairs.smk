from mvconn._study.plans.pairs import PairPlan

pairs = PairPlan(study)


rule fit:
    input:
        patterns=paths.patterns(),
    output:
        folder=directory(paths.fit()),
    log:
        paths.log("{analysis}", "sub-{subject}", "fit-{part}"),
    wildcard_constraints:
        analysis=pairs.names,
        part=r"[\w-]+",
    conda:
        pairs.need(lambda needs: f"../../envs/{needs.environment}.yaml")
    threads: pairs.need(lambda needs: needs.threads)
    resources:
        mem_mb=growing(pairs.megabytes),
        runtime=growing(pairs.minutes),
        gpu=pairs.need(lambda needs: int(needs.gpu)),
    params:
        settings=pairs.fit_settings,
    script:
        "../../scripts/fit.py"


rule null_shard:
    input:
        patterns=paths.patterns(),
    output:
        folder=directory(paths.null()),
    log:
        paths.log("{analysis}", "sub-{subject}", "null-{draws}"),
    wildcard_constraints:
        analysis=pairs.names,
    conda:
        pairs.need(lambda needs: f"../../envs/{needs.environment}.yaml")
    threads: pairs.need(lambda needs: needs.threads)
    resources:
        mem_mb=growing(pairs.megabytes),
        runtime=growing(pairs.minutes),
        gpu=pairs.need(lambda needs: int(needs.gpu)),
    params:
        settings=pairs.null_settings,
    script:
        "../../scripts/null_shard.py"


rule merge:
    input:
        patterns=paths.patterns(),
        fits=pairs.fits,
        shards=pairs.shards,
    output:
        folder=directory(paths.subject()),
    log:
        paths.log("{analysis}", "sub-{subject}", "merge"),
    wildcard_constraints:
        analysis=pairs.names,
    conda:
        "../../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(lambda wildcards: 1000 + 1000 * study.gigabytes(wildcards.subject)),
        runtime=growing(15),
    params:
        settings=pairs.merge_settings,
    script:
        "../../scripts/merge.py"


rule summarise:
    input:
        subjects=pairs.subject_folders,
    output:
        summary=paths.summary(),
        excluded=paths.excluded(),
        cohort=directory(paths.cohort()),
    log:
        paths.log("{analysis}", "summarise"),
    conda:
        "../../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(1500 + 5 * len(study.cohort)),
        runtime=growing(15 + len(study.cohort) / 10),
    params:
        settings=pairs.summary_settings,
    script:
        "../../scripts/summarise.py"
