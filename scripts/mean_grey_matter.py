from mvconn._stages.bold.cohort_masks import mean_grey_matter
from mvconn._stages.job import current_job

with current_job() as job:
    mean_grey_matter(job.inputs("stores"), job.output("image"))
