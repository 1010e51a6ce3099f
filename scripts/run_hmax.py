from mvconn._stages.job import current_job
from mvconn._stages.rsa import run_hmax

with current_job() as job:
    run_hmax(job.settings, job.folder())
