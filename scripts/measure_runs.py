from mvconn._stages.bold.measure import measure_subject
from mvconn._stages.job import current_job

with current_job() as job:
    measure_subject(job.settings, job.folder())
