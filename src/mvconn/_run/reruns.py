"""Snakemake runs the jobs that the records show to be out of date, and no others.

Its own judgement rests on times, which a copy loses, and on `.snakemake`, without which it takes
changed settings for unchanged. It also runs all that lies downstream of a job, whatever that job
wrote. No option changes this, so some methods of its job graph are wrapped here.
"""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

from mvconn._errors import InputError
from mvconn._run.changes import in_words
from mvconn._run.console.text import printable
from mvconn._run.earlier_results import retire_report
from mvconn._run.holders import Run, release_all
from mvconn._study.records import Change, Records
from mvconn._study.study import Study

Job = Any


def _wrap(owner: Any, name: str, wrapper: Callable[..., Any]) -> None:
    """`wrapper` gets the method that it replaces as its first argument."""
    setattr(owner, name, partial(wrapper, getattr(owner, name)))


@cache
def _timeless(kind: type) -> type:
    """A job whose outputs have no time, so that no input is newer."""

    async def no_time(_: Job) -> None:
        return None

    return type(kind.__name__, (kind,), {"__slots__": (), "output_mintime": property(no_time)})


def _described(job: Job) -> tuple[str, list[str], list[str]]:
    return job.params.get("settings", "{}"), [*map(str, job.input)], [*map(str, job.output)]


class Reruns:
    def __init__(self, study: Study, workflow: Any) -> None:
        self._study, self._workflow = study, workflow
        self._is_module = workflow.modifier.parent_modifier is not None
        self._records = Records(study.paths.root)
        self._run: Run | None = None
        self._has_started = self._is_report_retired = False
        self.changes: dict[Job, list[Change]] = {}
        """Of each of the study's jobs, as the run found them."""
        if workflow.is_main_process:  # a cluster job runs what it is told to
            _wrap(workflow, "_prepare_dag", self._prepare_dag)

    def _prepare_dag(self, original: Any, *arguments: Any, **options: Any) -> None:
        original(*arguments, **options)
        self._dag, persistence = self._workflow.dag, self._workflow.persistence
        _wrap(self._dag, "update_needrun", self._update_needrun)
        _wrap(persistence, "incomplete", self._incomplete)
        _wrap(persistence, "cleanup_locks", self._unlock)
        if options.get("lock_warn_only") is False:  # no dry run
            _wrap(persistence, "lock", partial(self._lock, not options.get("nolock")))
            _wrap(self._dag, "register_running", self._register_running)
            _wrap(self._dag, "finish", self._finish)
            _wrap(self._dag, "update_ready", self._update_ready)

    def _is_ours(self, job: Job) -> bool:
        """Another workflow that uses this one as a module keeps Snakemake's ways for its rules."""
        return bool(job.output) and job.rule.run_func.__globals__.get("study") is self._study

    def _changes(self, job: Job) -> list[Change]:
        from snakemake.settings.enums import RerunTrigger

        if not self._records.has(output := str(job.output[0])):  # its settings take time to make
            return self._records.changes("", [], [output])
        found, asked = self._records.changes(*_described(job)), self._workflow.rerun_triggers
        triggers = {"settings": RerunTrigger.PARAMS, "list": RerunTrigger.INPUT}
        return [own for own in found if own.kind not in triggers or triggers[own.kind] in asked]

    async def _incomplete(self, original: Any, job: Job) -> list[Any]:
        """A job writes its record last, so it needs no mark that says it was under way."""
        return [] if self._is_ours(job) else await original(job)

    async def _update_needrun(self, original: Any, *arguments: Any, **options: Any) -> None:
        dag, persistence = self._dag, self._workflow.persistence
        for job in dag.jobs:
            if job not in self.changes and self._is_ours(job):
                job.__class__ = _timeless(job.__class__)
                self.changes[job] = self._changes(job)
                self._give_reason(job)
        has_metadata = persistence.has_metadata
        persistence.has_metadata = lambda job: job not in self.changes and has_metadata(job)
        try:
            await original(*arguments, **options)
        finally:
            persistence.has_metadata = has_metadata
        for job in self.changes:
            dag.reason(job).no_metadata = False

    def _give_reason(self, job: Job) -> None:
        reason, texts = self._dag.reason(job), []
        for change in self.changes[job]:
            if change.kind == "new":
                reason.missing_output.add(job.output[0])
            elif change.kind == "inputs":
                changed = set(change.about)
                reason.updated_input.update(file for file in job.input if file in changed)
            elif change.kind == "list":
                reason.input_changed = True
            else:
                texts += in_words(change)
        if texts:
            reason.params_changed = "; ".join(texts)

    def _unlock(self, original: Any) -> None:
        original()
        release_all(self._study.paths.root)

    @contextmanager
    def _lock(self, is_wanted: bool, original: Any) -> Iterator[None]:
        """Snakemake's own lock names no holder, so that nobody can tell when it is abandoned."""
        from snakemake.exceptions import LockException

        with ExitStack() as held:
            if self._is_module or not is_wanted:
                held.enter_context(original())
            elif self._workflow.persistence.locked:  # by an earlier release
                raise LockException
            else:
                self._hold(held)
            self._records.save_new_times()
            yield

    def _hold(self, held: ExitStack) -> None:
        persistence, name = self._workflow.persistence, self._records.name
        reads, writes = persistence.all_inputfiles(), persistence.all_outputfiles()
        run = Run(self._study.paths.root, {*map(name, reads)}, {*map(name, writes)})
        try:
            run.take_over()
            if run.writes:
                held.enter_context(run.holding())
                held.callback(self._note_jobs_left, run)
                self._run = run
        except (InputError, OSError) as error:
            print(printable(f"mvconn: {error}"), file=sys.stderr)
            for handler in self._workflow.logger_manager.get_log_handlers():
                handler.last_event = None  # the console has no results to close with
            sys.exit(1)

    def _note_jobs_left(self, run: Run) -> None:
        workflow = self._workflow
        if self._has_started and workflow.remote_execution_settings.immediate_submit:
            run.leaves_jobs = True
        elif self._has_started and workflow.scheduler.running:  # it was stopped
            run.leaves_jobs = run.may_have_jobs()

    def _register_running(self, original: Any, jobs: Any) -> None:
        workflow = self._workflow
        if self._run is not None and not workflow.local_exec:
            name = getattr(workflow.scheduler._executor, "run_uuid", None)
            self._run.note_cluster(name, (job.resources for job in jobs))
        self._has_started = True
        if not (self._is_report_retired or workflow.touch):
            self._retire_report(own for job in jobs for own in (job if job.is_group() else [job]))
        original(jobs)

    def _retire_report(self, starting: Iterable[Job]) -> None:
        """As soon as anything but the papers' figures is computed, it tells of the past."""
        paths = self._study.paths
        figures = (paths.result("figures", ""), paths.work("figures", ""))
        if any(job in self.changes and not job.output[0].startswith(figures) for job in starting):
            self._is_report_retired = True
            page = next((job for job in self.changes if paths.report() in job.output), None)
            if page not in self._dag.jobs or self._dag.needrun(page):
                retire_report(paths)

    async def _finish(self, original: Any, job: Job, **options: Any) -> Any:
        records = self._records
        for own in filter(self.changes.__contains__, job if job.is_group() else [job]):
            outputs = [*map(str, own.output)]
            records.forget(outputs)
            if self._workflow.touch:
                settings, inputs, _ = _described(own)
                if all(Path(path).exists() for path in (*inputs, *outputs)):
                    origin = records.origin(settings, inputs, outputs[0])
                    records.write(origin, {output: [] for output in outputs})
            for output in outputs:  # Snakemake has just touched it
                records.altered(output)
            if self._study.paths.report() in outputs:
                Path(self._study.paths.outdated_report()).unlink(missing_ok=True)
        records.save_new_times()
        return await original(job, **options)

    def _can_be_kept(self, job: Job) -> bool:
        dag = self._dag
        return (
            job in self.changes
            and not dag._n_until_ready[job]
            and not self._workflow.remote_execution_settings.immediate_submit
            and job.rule not in dag.forcerules
            and dag.forcefiles.isdisjoint(job.output)
            and all(Path(output).exists() for output in job.output)
            and not self._changes(job)
        )

    def _update_ready(self, original: Any, jobs: Iterable[Job] | None = None) -> bool:
        """A job whose inputs have come out as they were is dropped before it starts."""
        if jobs is None:
            return original()
        dag, pending = self._dag, list(jobs)
        left: dict[Job, None] = {}
        while pending:
            job = pending.pop()
            if dag.needrun(job) and not dag.finished(job):
                if self._can_be_kept(job):
                    pending += self._keep(job)
                else:
                    left[job] = None
        self._records.save_new_times()
        return original([job for job in left if dag.needrun(job)])

    def _keep(self, job: Job) -> list[Job]:
        """Returns the jobs that waited for it."""
        from snakemake.logging import logger

        dag, waiting = self._dag, []
        dag._needrun.remove(job)
        dag.reason(job).clear()
        dag._len -= 1
        for later in filter(dag.needrun, dag.depending[job]):
            dag._n_until_ready[later] -= 1
            waiting.append(later)
        if (group := dag._group.pop(job, None)) and (others := set(group.jobs) - {job}):
            rest = type(group)(group.groupid, frozenset(others), group.global_resources)
            rest.finalize()
            dag._group.update(dict.fromkeys(others, rest))
            waiting += others
        text = f"Kept {job.output[0]}, since the inputs of {job.rule.name} came out the same."
        logger.info(text, extra={"kept_rule": job.rule.name})
        return waiting
