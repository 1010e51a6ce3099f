from mvconn._stages.group.prepare import prepare_test
from mvconn._stages.job import current_job

with current_job() as job:
    prepare_test(job.settings, job.folder())
