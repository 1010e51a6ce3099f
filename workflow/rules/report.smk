from mvconn._run import report_plans as report_jobs


rule describe_results:
    output:
        description=paths.result("dataset_description.json"),
        config=paths.result("config_resolved.yaml"),
    log:
        paths.log("describe"),
    localrule: True
    conda:
        "../../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=plan.request(500),
        runtime=plan.request(5),
    params:
        settings=plan.settings(report_jobs.describe),
    shell:
        run_script("describe_results", locals())


rule draw_section:
    input:
        unpack(plan.inputs(report_jobs.section)),
    output:
        folder=report(
            directory(paths.section()),
            patterns=["{name}.png"],
            caption="../report/figure.rst",
            category="{section}",
        ),
    log:
        paths.log("report", "{section}"),
    wildcard_constraints:
        section=one_of(["qc", *study.analyses]),
    conda:
        "../../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=plan.request(2000, per_subject=5),
        runtime=plan.request(20, per_subject=0.05),
    params:
        settings=plan.settings(report_jobs.section),
    shell:
        run_script("draw_section", locals())


rule assemble_report:
    input:
        unpack(plan.inputs(report_jobs.page)),
    output:
        page=report(paths.report(), caption="../report/page.rst", category="Report"),
        methods=paths.methods_text(),
        references=paths.references(),
    log:
        paths.log("report"),
    localrule: True
    conda:
        "../../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=plan.request(1000),
        runtime=plan.request(10),
    params:
        settings=plan.settings(report_jobs.page),
    shell:
        run_script("assemble_report", locals())
