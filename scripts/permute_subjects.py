from mvconn._stages.group.prepare import draw_shard
from mvconn._stages.job import current_job

with current_job() as job:
    draw_shard(job.settings, job.input("prepared"), job.folder())
