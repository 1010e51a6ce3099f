from mvconn._stages.fcmvpa.scores import cross_products
from mvconn._stages.job import current_job

with current_job() as job:
    cross_products(job.inputs("factors"), job.folder())
