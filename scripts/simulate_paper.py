from mvconn._simulate.papers import simulate
from mvconn._stages.job import current_job

with current_job(skippable=True) as job:
    simulate(job.settings, job.folder())
