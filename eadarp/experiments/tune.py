"""A tuning from its overrides to its verdict and its preset."""

from operator import itemgetter
from pathlib import Path

from eadarp.errors import InputError
from eadarp.experiments.collector import Collector
from eadarp.experiments.config.command import SweepCommand
from eadarp.experiments.report.fairness import starvation_warning
from eadarp.experiments.sweep import collected_cells, conduct, take_leave
from eadarp.experiments.tracking.tunings import TrialRecord, TuningRecord
from eadarp.experiments.tuning.cases import CaseRunner, Results, StoppedError
from eadarp.experiments.tuning.preset import preset_file, require_place, usage, write_preset
from eadarp.experiments.tuning.race import Race, Trial
from eadarp.experiments.tuning.request import TuningSpec, read_request
from eadarp.experiments.tuning.scores import compare, difference_text, failed, unserved, verdict
from eadarp.experiments.tuning.space import Sampler, setting_text, value_text
from eadarp.formats.output_file import OutputFile
from eadarp.terminal import print_paragraphs, say

UNTESTED = (
    "This is untested: a setting looks better than it is on the cases that it was chosen on. "
    "Name other instances with test=."
)


def run_tuning(command: SweepCommand, out: Path, force: bool = False) -> int:
    """Tune the solver, write its preset, and return the exit status."""
    request = read_request(command)
    output = preset_file(out, force, request.training, request.test)
    require_place(output, request.training)
    line = command.line("tune", "--out", str(out))
    tuning = _Tuning(request, output, line)
    return conduct(request.options, request.study, line, tuning.run, tuning.sum_up)


class _Tuning:
    def __init__(self, request: TuningSpec, out: OutputFile, command_line: str) -> None:
        self.request, self.out, self.command_line = request, out, command_line
        self.sampler = Sampler(request.space, request.budget.search_seed)
        self.record = TuningRecord(
            study=request.study,
            space={key: str(values) for key, values in request.space.items()},
            cases=len(request.training),
            wanted=request.budget.trials,
            trials=[],
            importances={},
            test_cells=[],
            answer=[],
            objective=request.objective.metric,
        )

    def run(self, collector: Collector) -> None:
        request, budget = self.request, self.request.budget
        self.collector, self.results = collector, Results(collector, request.objective)
        runner = CaseRunner(self.results, request.training, is_brief=True)
        self.race = Race(self.sampler, runner, len(request.training), request.first.setting)
        say(
            f"{request.study}: {budget.trials:,} trials of up to {len(request.training):,} runs "
            f"each, and {2 * len(request.test):,} runs to test, in {collector.tracker.store}"
        )
        collector.logger.keep(self.record)
        by_number = itemgetter("number")
        try:
            for trial in self.race.run(budget.trials, budget.parallel_trials):
                ended = self._described(trial)
                self.record["trials"] = sorted([*self.record["trials"], ended], key=by_number)
                collector.logger.keep(self.record)
                say(_progress_line(ended, self.record, trial.refusal))
            self.record["answer"] = self._answer()
        except StoppedError:
            pass
        self.record["importances"] = self.sampler.importances(self.race.losses())
        collector.logger.keep(self.record)

    def _described(self, trial: Trial) -> TrialRecord:
        assert trial.fate
        gap = self.race.scale.mean_gap(trial.results)
        return TrialRecord(
            number=trial.number,
            setting={key: value_text(value) for key, value in trial.setting.items()},
            fate=trial.fate,
            runs=len(trial.results),
            failed=failed(trial.results),
            unserved=unserved(trial.results),
            gap_percent=None if gap is None else 100 * gap,
        )

    @property
    def has_worked(self) -> bool:
        return any(result.has_plan for result in self.race.best.results)

    def _answer(self) -> list[str]:
        """Test the best setting, and word the outcome."""
        best, first, name = self.race.best, self.race.trials[0], self.request.first.name
        count = len(self.race.trials)
        if not self.has_worked:
            return [f"None of the {count:,} trials gave a plan, so there is no best setting."]
        lines = [f"Best of {count:,} trials: {setting_text(best.setting)} (trial {best.number})."]
        if given := self.request.first.given:
            lines.append(f"For lack of a default, the first trial had {setting_text(given)}.")
        if best is first:
            return [*lines, f"Tuning found no better setting than {name}, so nothing is tested."]
        found = compare(best.results, first.results, range(len(best.results)))
        difference = difference_text(found, self.request.objective.metric)
        lines.append(f"On the training cases, against {name}: {difference}.")
        return lines + (self._test() if self.request.test else [UNTESTED])

    def _test(self) -> list[str]:
        test = self.request.test
        runner, cases = CaseRunner(self.results, test, is_brief=False), range(len(test))
        settings = self.race.best.setting, self.request.first.setting
        # In turns, so that a change in the machine's load meets both alike.
        for index in cases:
            for setting in settings:
                runner.start(setting, cases[index : index + 1])
        keys = {spec.key for setting in settings for spec in runner.specs(setting, cases)}
        self.record["test_cells"] = sorted(keys)
        ours, theirs = (runner.finish(setting, cases) for setting in settings)
        problems = [case.spec.instance.fingerprint for case in test.listed]
        found = compare(ours, theirs, problems)
        return verdict(found, self.request.first.name, self.request.objective.metric)

    def sum_up(self, collector: Collector) -> int:
        """Print the answer, write the preset, and return the exit status."""
        answer, remarks = self.record["answer"], []
        runs, new = len(self.results.known), self.results.new_runs
        say(f"{runs:,} runs: {max(0, runs - new):,} already in the store, {new:,} new")
        if warning := starvation_warning(collected_cells(collector)):
            remarks.append(warning)
        if not answer:
            best = setting_text(self.race.best.setting)
            answer = [f"Best after {len(self.record['trials']):,} trials, and untested: {best}"]
        print_paragraphs(answer)
        is_done = bool(self.record["answer"]) and self.has_worked
        status = take_leave(collector, remarks, succeeded=is_done)
        if is_done:
            self._write_preset()
        return status

    def _write_preset(self) -> None:
        remarks = [self.command_line, *self.record["answer"]]
        try:
            write_preset(self.out, self.request.training, self.race.best.setting, remarks)
        except InputError as error:
            raise InputError(f"{error}. With another --out, nothing is run again") from None
        say(f"Wrote {self.out.path}. {usage(self.out.path)}")


def _progress_line(trial: TrialRecord, record: TuningRecord, refusal: str) -> str:
    figures = [refusal or f"{trial['runs']} of {record['cases']} runs"]
    if trial["failed"]:
        figures.append(f"{trial['failed']} failed")
    if trial["unserved"]:
        figures.append(f"{trial['unserved']} unserved")
    if trial["gap_percent"] is not None:
        figures.append(f"gap {trial['gap_percent']:+z.2f}%")
    heading = f"Trial {trial['number']}/{record['wanted']}, {trial['fate']}"
    return f"{heading} ({', '.join(figures)}): {setting_text(trial['setting'])}"
