from mvconn._stages.bold.cohort_qc import summarise_views
from mvconn._stages.job import current_job

with current_job() as job:
    summarise_views(job.settings, job.inputs("stores"), job.inputs("views"), job.folder())
