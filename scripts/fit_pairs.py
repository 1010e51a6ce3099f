from mvconn._stages.job import current_job
from mvconn._stages.pairs import fit_pairs

with current_job(skippable=True) as job:
    fit_pairs(job.settings, job.input("patterns"), job.folder())
