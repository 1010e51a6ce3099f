from mvconn._stages.job import current_job
from mvconn._stages.pairs import summarise

with current_job() as job:
    summary, excluded = job.output("summary"), job.output("excluded")
    summarise(job.settings, job.inputs("subjects"), summary, excluded, job.folder("cohort"))
