"""A whole `ppgrig run`: every planned run, compared, stored and reported."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from ppgrig.errors import InputError, RigError
from ppgrig.explain.evidence import gather_evidence
from ppgrig.history.baseline import Baseline
from ppgrig.history.database import KEY_COLUMNS, open_history, record_runs
from ppgrig.history.quarantine import Quarantine
from ppgrig.history.queries import BadBuild, Trend, first_bad_build, trends
from ppgrig.history.tolerances import Tolerances
from ppgrig.recordings.conditioning import condition
from ppgrig.reports.preview import make_preview
from ppgrig.results import Problem, Results, RunResult, load_results
from ppgrig.run.dispatch import OnRunProgress, ThisProcess, Workers, dispatch
from ppgrig.run.output import Key, ResultsFolder, last_results_file
from ppgrig.run.spec import Finished, RunSpec
from ppgrig.run.strict import strict_failures
from ppgrig.run.suite_checks import check_means, error_is_judged_in_a_mean, idle_limits
from ppgrig.scoring.judged import mark_accuracy_judged

_TRENDED_FIGURES = ("mae_bpm", "cycles_per_s", "ram_bytes", "mean_current_ma")
_TREND_RUNS = 30


@dataclass(frozen=True)
class NightOptions:
    history: Path
    tolerances: Tolerances
    baseline: Path | None = None
    quarantine: Path | None = None
    tolerances_given: Sequence[str] = ()  # the figures that --tolerance named
    strict: bool = False
    resume: bool = False
    jobs: int = 1
    scheduler: str | None = None
    debug_arguments: Callable[[RunSpec, RunResult], list[str]] = lambda spec, run: []


class Night:
    def __init__(
        self,
        specs: Sequence[RunSpec],
        options: NightOptions,
        folder: ResultsFolder,
        warn: Callable[[str], None],
    ) -> None:
        """Reads every file that the options name, so that a bad one is refused before anything runs."""
        self._specs = specs
        self._options = options
        self._warn = warn
        self._baseline = None
        if options.baseline is not None:
            names = [spec.firmware for spec in specs]
            file = folder.baseline_file(options.baseline)
            self._baseline = Baseline(load_results(file), options.tolerances, names, options.history)
            if folder.holds(options.baseline):
                warn(
                    f"This run replaces its baseline, {file}, if it passes. To keep one, give another --out."
                )
        elif options.tolerances_given:
            warn("--tolerance has nothing to apply to, with no --baseline. For a limit, use --limit.")
        self._quarantine = Quarantine.load(options.quarantine) if options.quarantine else Quarantine()
        self._folder = folder
        self._finished: dict[Key, Finished] = {}
        self._history_works = True
        if options.resume and (last := last_results_file(folder.path)).exists():
            self._resume(load_results(last))

    @property
    def remaining(self) -> list[RunSpec]:
        return [spec for spec in self._specs if spec.key not in self._finished]

    @property
    def results(self) -> Results:
        """In the plan's order, however the runs were spread over workers."""
        runs = [self._finished[spec.key].result for spec in self._specs if spec.key in self._finished]
        results = Results(planned_runs=len(self._specs), strict=self._options.strict, runs=runs)
        if results.complete:
            results.means = check_means(self._specs, runs)
            results.problems = [
                Problem(cause="input", message=idle) for idle in idle_limits(self._specs, runs)
            ]
            if self._baseline is not None:
                results.missing = self._baseline.missing_from(runs)
                results.problems += filter(None, [self._baseline.nothing_compared(runs)])
        return results

    def run(self, on_progress: OnRunProgress, on_finished: Callable[[RunSpec, RunResult], None]) -> None:
        with self._open_workers(on_progress) as workers:
            self._folder.start(self.results)
            self._record(self.results.runs)
            try:
                for spec, finished in dispatch(self.remaining, workers):
                    self._accept(spec, finished)
                    self._folder.save(self.results)
                    self._record([finished.result])
                    on_finished(spec, finished.result)
            finally:
                previews = {key: finished.preview for key, finished in self._finished.items()}
                self._folder.finish(self.results, previews, *self._look_back())
        for figure in self._options.tolerances_given:
            if self._baseline is not None and not self._baseline.has_compared(figure):
                self._warn(f"--tolerance on {figure} had nothing to apply to: no run compared that figure.")

    def _open_workers(self, on_progress: OnRunProgress) -> AbstractContextManager[Workers]:
        if self._options.scheduler is not None:
            from ppgrig.run.cluster import Cluster

            return closing(Cluster(self._options.scheduler))
        count = max(self._options.jobs, len({spec.fixture.name for spec in self._specs}))
        if min(count, len(self.remaining)) > 1:
            from ppgrig.run.processes import Processes

            return closing(Processes(count, on_progress))
        return nullcontext(ThisProcess(on_progress))

    def _accept(self, spec: RunSpec, finished: Finished) -> None:
        run = finished.result
        run.quarantine = self._quarantine.reason_for(run)
        run.baseline = self._baseline.compare(run) if self._baseline else None
        if run.accuracy_judged is False and error_is_judged_in_a_mean(spec, run):
            mark_accuracy_judged(run)
        run.strict_failures = strict_failures(run) if self._options.strict else []
        run.evidence = gather_evidence(run)
        run.provenance.debug_arguments = self._options.debug_arguments(spec, run)
        if finished.capture:
            run.notes.append(f"Its packets are in {self._folder.save_capture(run.key, finished.capture)}.")
        self._finished[run.key] = replace(finished, capture=b"")

    def _resume(self, earlier: Results) -> None:
        """Keeps the verdicts that the same image, signal and limits would only give again."""
        verdicts = {run.key: run for run in earlier.runs if run.outcome != "error"}
        for spec in self._specs:
            if (run := verdicts.get(spec.key)) is None:
                continue
            made = run.provenance
            try:
                now = (spec.image.sha256, spec.scenario.content_hash(), spec.settings_hash())
                if now == (made.image_sha256, made.scenario_hash, made.settings_hash):
                    samples = condition(spec.load_recording(), *spec.signal_format)
                    self._accept(spec, Finished(run, make_preview(samples)))
            except InputError:
                continue  # running it again will say why

    def _record(self, runs: Sequence[RunResult]) -> None:
        if self._history_works:
            with self._sparing_the_night(), open_history(self._options.history, create=True) as connection:
                record_runs(connection, runs)

    def _look_back(self) -> tuple[dict[Key, list[Trend]], dict[Key, dict[str, BadBuild]]]:
        """Each run's recent trends, and since when its failed figures have been worse."""
        recent: dict[Key, list[Trend]] = {}
        bad_builds: dict[Key, dict[str, BadBuild]] = {}
        if not self._history_works:
            return recent, bad_builds
        with self._sparing_the_night(), open_history(self._options.history) as connection:
            for run in self.results.runs:
                wanted = dict(zip(KEY_COLUMNS, run.key, strict=True))
                failed = [check.figure for check in run.checks if not check.passed]
                failed += [change.figure for change in run.baseline.regressions] if run.baseline else []
                figures = list(dict.fromkeys([*failed, *_TRENDED_FIGURES]))
                recent[run.key] = trends(connection, figures, wanted, _TREND_RUNS)
                bad_builds[run.key] = {
                    trend.figure: bad
                    for trend in recent[run.key]
                    if trend.figure in failed and (bad := first_bad_build(trend, self._options.tolerances))
                }
        return recent, bad_builds

    @contextmanager
    def _sparing_the_night(self) -> Iterator[None]:
        """The verdict does not rest on the history, so trouble with it is only a warning."""
        try:
            yield
        except RigError as error:
            self._history_works = False
            self._warn(f"{error} Going on without a history.")
