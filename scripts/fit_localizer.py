from mvconn._stages.bold.localizer import localize
from mvconn._stages.job import current_job

with current_job(skippable=True) as job:
    localize(job.settings, job.input("store"), job.folder())
