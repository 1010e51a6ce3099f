from mvconn._stages.job import current_job
from mvconn._stages.provenance import describe_results

with current_job() as job:
    describe_results(job.settings, job.output("description"), job.output("config"))
