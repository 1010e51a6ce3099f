from mvconn._report.papers import write_figures
from mvconn._stages.job import current_job

with current_job() as job:
    write_figures(job.settings, job.folder(), job.output("checks"), job.output("page"))
