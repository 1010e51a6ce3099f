from mvconn._stages.job import current_job
from mvconn._stages.pairs import draw_nulls

with current_job(skippable=True) as job:
    draw_nulls(job.settings, job.input("patterns"), job.folder())
