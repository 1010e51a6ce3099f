from mvconn._report.sections import draw_section
from mvconn._stages.job import current_job

with current_job() as job:
    draw_section(job.settings, job.folder())
