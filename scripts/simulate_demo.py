from mvconn._simulate.demo import simulate_demo
from mvconn._stages.job import current_job
from mvconn._study import demo

with current_job() as job:
    simulate_demo(dict(zip(demo.files(), map(job.output, job.outputs()), strict=True)))
