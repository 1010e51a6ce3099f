from mvconn._stages.bold.views import view_subject
from mvconn._stages.job import current_job

with current_job() as job:
    view_subject(job.settings, job.input("store"), job.folder())
