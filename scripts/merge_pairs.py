from mvconn._stages.job import current_job
from mvconn._stages.pairs import merge_pairs

with current_job(skippable=True) as job:
    merge_pairs(
        job.settings, job.input("patterns"), job.inputs("fits"), job.inputs("shards"), job.folder()
    )
