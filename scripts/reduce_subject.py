from mvconn._stages.fcmvpa.factors import reduce_subject
from mvconn._stages.job import current_job

with current_job(skippable=True) as job:
    reduce_subject(job.settings, job.folder())
