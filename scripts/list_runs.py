from mvconn._stages.bold.cohort_qc import write_runs
from mvconn._stages.job import current_job

with current_job() as job:
    write_runs(job.settings["subjects"], job.inputs("stores"), job.output("table"))
