"""Each run of a user's solver is as if it had a process to itself. No Ray is needed for that."""

import json
import pickle
import shutil
import subprocess
import sys
import textwrap
from functools import partial

import psutil
import pytest

from eadarp.experiments.running.isolation import supervisor
from eadarp.experiments.running.isolation.preload import preload_for
from eadarp.experiments.running.task import run_pickled
from eadarp.solvers.limits import usable_cores
from eadarp.solvers.own.output import END_BYTES
from tests.experiments.stores import outcome, specs
from tests.experiments.test_own_solver import project  # noqa: F401
from tests.processes import alive, started, wait_until
from tests.solvers.test_own import BURN, EXAMPLES

# The same for most tests, which then share a template.
IMPORTS = "import ctypes, json, logging, os, signal, subprocess, sys, threading, time, numpy\n"


@pytest.fixture
def function(project):  # noqa: F811
    def make(body, *keys, top=""):
        head = f"{IMPORTS}{textwrap.dedent(top)}\ndef solve(instance, seed, time_limit):\n"
        project({"algos.py": head + textwrap.indent(textwrap.dedent(body), "    ")})
        return specs("solver=custom", "solver._target_=algos.solve", *keys)[0]

    return make


def printed(result):
    return result["artifacts"]["output.txt"]


def timed_out(make_spec, last_words):
    """The outcome of a run that hangs, with as long a timeout as it needs to get that far."""
    for seconds in (0.5, 5, 50):
        result = outcome(make_spec(f"run_timeout={seconds}"), 0)
        if last_words in result["artifacts"].get("output.txt", ""):
            break
    return result


@pytest.mark.slow
def test_nothing_carries_over(function, tmp_path, monkeypatch):
    def run(seed):  # the first cannot exit, and the others have all the time that they need
        monkeypatch.setattr(supervisor, "EXIT_SECONDS", 100 if seed else 0)
        return json.loads(printed(outcome(spec, seed)))

    body = """
        CALLS.append(seed)
        child = subprocess.Popen(["sleep", "100"], start_new_session=True)
        found = [len(CALLS), os.getcwd(), os.getenv("LEFT"), threading.active_count()]
        print(json.dumps([[*found, hasattr(json, "left")], numpy.random.random(), child.pid]))
        os.chdir("/")
        os.environ["LEFT"] = json.left = "over"
        threading.Thread(target=time.sleep, args=[100], daemon=seed > 0).start()
        LOG.write("never closed\\n")
    """
    spec = function(body, top=f"CALLS, LOG = [], open('{tmp_path}/log', 'a')")
    found, draws, pids = zip(*map(run, range(3)), strict=True)
    assert found == ([1, str(tmp_path), None, 1, False],) * 3
    assert len(set(draws)) == 3 and not any(map(psutil.pid_exists, pids))
    assert (tmp_path / "log").read_text() == "never closed\n" * 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "cause", "died"),
    [
        ("return", None, False),
        ("sys.exit(3)", "SystemExit: 3", False),
        ("os._exit(0)", "exited with status 0 while solving", True),
        ("ctypes.string_at(0)", "Segmentation fault", True),
        ("os.killpg(0, signal.SIGKILL)", "lack of memory", True),
        ("os.fork() and os._exit(1); time.sleep(100)", "exited with status 1", True),
        ("time.sleep(100)", "timed out: still solving", False),
    ],
)
def test_all_output_is_kept_however_the_run_ends(function, ending, cause, died):
    body = f"""
        print("python γ")
        logging.info("logging")
        subprocess.run(["echo", "child"], stdout=sys.stdout)
        os.system("echo shell > /dev/stderr")
        sys.stdout.buffer.write(b"\\xff\\n")
        ctypes.CDLL(None).printf(b"C, in mid-line")
        {ending}
    """
    top = "logging.basicConfig(level=logging.INFO, format='%(message)s'); print('import')"
    make = partial(function, body, top=top)
    result = timed_out(make, "mid-line") if ending == "time.sleep(100)" else outcome(make(), 0)
    assert printed(result).startswith("import\npython γ\nlogging\nchild\nshell\n�\nC, in mid-line")
    assert cause in result["error"] if cause else "plan" in result
    assert result.get("died", False) == died
    assert ('algos.py", line' in printed(result)) == ("string_at" in ending)


@pytest.mark.slow
@pytest.mark.skipif(usable_cores() < 2, reason="OpenBLAS takes no more threads than there are CPUs")
def test_a_run_has_the_blas_threads_of_its_own_task(function, monkeypatch):
    body = "print(max(each['num_threads'] for each in threadpoolctl.threadpool_info()))"
    spec = function(body, top="import threadpoolctl")
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    for threads in "121":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)  # as Ray does for each task
        assert printed(outcome(spec, 0)) == f"{threads}\n"


def test_a_solver_finds_no_arguments_on_its_command_line(function):
    assert printed(outcome(function("print(sys.argv[1:])"), 0)) == "[]\n"


def test_both_ends_of_a_long_output_are_kept(function):
    text = printed(outcome(function(f"print('first', 'x' * {4 * END_BYTES}, 'last')"), 0))
    assert text.startswith("first") and text.endswith("last\n") and "bytes left out" in text
    assert len(text) < 2 * END_BYTES + 100


@pytest.mark.slow
def test_a_run_that_kills_the_template_harms_no_other(function):
    spec = function("if seed: os.kill(os.getppid(), signal.SIGKILL); time.sleep(100)")
    assert outcome(spec, 1)["died"] and "plan" in outcome(spec, 0)


@pytest.mark.slow
def test_lasting_workers_and_orphans_are_counted(function):
    pytest.importorskip("joblib")
    body = f"""
        joblib.Parallel(2)(joblib.delayed(exec)({BURN!r}, {{}}) for _ in range(2))
        os.popen(shlex.join([sys.executable, "-c", {BURN!r}]) + " &").read()
        print(sum(each.cpu_times().user for each in psutil.Process().children()))
    """
    result = outcome(function(body, top="import joblib, psutil, shlex"), 0)
    assert result["plan"]["cpu_seconds"] >= max(0.85, float(printed(result)))


@pytest.mark.slow
def test_our_solvers_and_libraries_are_loaded_before_the_run(function):
    body = """
        print("eadarp.solvers.da.search" in sys.modules, "scipy.stats" in sys.modules)
        import scipy.stats
        return ours.solve(instance, "da", iterations=300)
    """
    result = outcome(function(body, top="import eadarp as ours"), 0)
    assert printed(result).endswith("True True\n") and result["plan"]["routes"]


def test_a_solver_that_sets_its_environment_comes_before_its_libraries(function):
    assert "numpy" in preload_for(function("pass").work).libraries
    spec = function("pass", top="os.environ['OMP_NUM_THREADS'] = '2'")
    assert not preload_for(spec.work).libraries


def test_the_editors_kernels_are_loaded_before_a_run_that_uses_them(function):
    assert not preload_for(function("pass").work).solvers
    spec = function("pass", top="from eadarp import PlanEditor")
    assert preload_for(spec.work).solvers == {"toolkit"}


@pytest.mark.slow
def test_a_library_keeps_the_thread_that_its_import_starts(function, tmp_path, monkeypatch):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/shared.py").write_text(
        "import threading, time\n"
        "helper = threading.Thread(target=time.sleep, args=[100], daemon=True)\nhelper.start()"
    )
    monkeypatch.syspath_prepend(tmp_path / "site")
    monkeypatch.setattr("site.getusersitepackages", lambda: str(tmp_path / "site"))
    spec = function("import shared; print(shared.helper.is_alive())")
    assert "shared" in preload_for(spec.work).libraries
    assert printed(outcome(spec, 0)) == "True\n"


@pytest.mark.slow
def test_a_run_ends_when_its_worker_is_killed(function, tmp_path):
    body = """
        child = subprocess.Popen(["sleep", "100"], start_new_session=True)
        open("pids", "w").write(f"{os.getppid()} {os.getpid()} {child.pid}")
        time.sleep(100)
    """
    (tmp_path / "work").write_bytes(pickle.dumps(function(body)))
    code = "import pickle; from eadarp.experiments.running.task import perform; "
    code += "spec = pickle.load(open('work', 'rb')); perform(spec.instance, spec.work, 0)"
    note, env = tmp_path / "pids", {"PYTHONPATH": str(EXAMPLES.parent)}
    with started([sys.executable, "-c", code], tmp_path, env) as worker:
        pids = wait_until(lambda: note.exists() and note.read_text(), worker).split()
        family = [psutil.Process(int(pid)) for pid in pids]
        worker.kill()
        wait_until(lambda: not alive(family), seconds=90)


@pytest.mark.slow
def test_output_reaches_the_deposit_during_the_run(function, tmp_path):
    """From where the task queue takes it, should Ray end the worker."""
    body = "os.write(1, b'so far')\nwhile not os.path.exists('deposit'): time.sleep(0.05)"
    spec, deposit = function(body, "run_timeout=300"), tmp_path / "deposit"
    sent = pickle.dumps(spec.instance), pickle.dumps(spec.work)
    assert "plan" in run_pickled(*sent, 0, lambda _: None, deposit.write_text, tmp_path)
    assert deposit.read_text() == "so far"


@pytest.mark.parametrize(("ending", "cause"), [("abort()", "status -6"), ("pause()", "timed out")])
def test_what_a_c_program_prints_is_kept(project, ending, cause):  # noqa: F811
    compiler = shutil.which("cc") or pytest.skip("cc is not on the PATH")
    headers = "".join(f"#include <{name}.h>\n" for name in ("stdio", "stdlib", "unistd"))
    project({"solver.c": f'{headers}int main() {{ puts("not flushed"); {ending}; }}'})
    subprocess.run([compiler, "solver.c", "-o", "solver"], check=True)

    def make(*keys):
        return specs("solver=command", "solver.command=[./solver,{instance},{plan}]", *keys)[0]

    result = timed_out(make, "flushed") if ending == "pause()" else outcome(make(), 0)
    assert cause in result["error"] and printed(result) == "not flushed\n"
