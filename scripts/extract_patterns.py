from importlib import import_module

from mvconn._stages.extract.observations import Request
from mvconn._stages.job import current_job

with current_job(skippable=True) as job:
    reader = import_module(f"mvconn._stages.extract.{job.settings['kind']}")
    reader.extract(Request.of(job.settings), job.folder())
