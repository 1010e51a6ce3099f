from mvconn._stages.job import current_job
from mvconn._stages.rsa import compare_matrices

with current_job(skippable=True) as job:
    compare_matrices(job.settings, job.folder())
