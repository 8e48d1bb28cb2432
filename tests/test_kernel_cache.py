"""The compiled kernels' cache, in fresh processes."""

import json
import os
import subprocess
import sys
import threading
import time

import pytest

import eadarp

# Several threads make the first calls to two small entries at once.
FIRST_CALLS = """
import sys
from concurrent.futures import ThreadPoolExecutor
import numba, numpy as np
from eadarp.jit import announcing, entry

@entry
def total(values):
    return values[0] + values[1]

@entry
def product(values):
    return values[0] * values[1]

def call(function):
    with announcing(lambda: print("compiling")):
        return function(np.array([3.0, 4.0]))

before = numba.config.CACHE_DIR
with ThreadPoolExecutor(8) as pool:
    assert list(pool.map(call, [total, product] * 4)) == [7, 12] * 4
assert numba.config.CACHE_DIR == before
"""
NEGATIVE_INDICES = """
import numpy as np
from eadarp.jit import entry

@entry
def last_of_row(table, row):
    return table[row, -1]

print(last_of_row(np.arange(6).reshape(2, 3), 0))
last_of_row(np.arange(6).reshape(2, 3), -1)
"""


def test_only_a_constant_index_counts_from_the_end(tmp_path):
    (script := tmp_path / "indices.py").write_text(NEGATIVE_INDICES)
    checking = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, script], env=checking, capture_output=True, text=True)
    assert done.stdout == "2\n" and "IndexError" in done.stderr


@pytest.mark.slow
def test_threads_processors_and_damage_cannot_poison_the_cache(tmp_path):
    def compilations(**env):
        env = os.environ | {"XDG_CACHE_HOME": str(tmp_path), "NUMBA_CACHE_DIR": ""} | env
        command = [sys.executable, "-c", FIRST_CALLS]
        return subprocess.check_output(command, env=env, text=True).count("compiling")

    def stored():
        return {path: path.read_bytes() for path in tmp_path.rglob("*.bin")}

    assert compilations() == 2
    ours = stored()
    assert compilations(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="") == 2
    assert len(stored()) == 4 and ours.items() <= stored().items()
    damaged = next(iter(ours))
    damaged.write_bytes(ours[damaged][:-20])
    assert compilations() == 1


REACHING = """
import numpy as np
import tables
from eadarp.jit import announcing, entry
from moves import scaled

@entry
def total(values):
    return scaled(values[0]) + tables.STEPS[1]

with announcing(lambda: print("compiling")):
    print(total(np.array([3.0])))
"""
MOVES = """
from eadarp.jit import kernel
from tables import FACTOR

@kernel
def scaled(value):
    return FACTOR * value
"""


@pytest.mark.slow
def test_a_constant_in_a_file_without_kernels_is_never_stale(tmp_path):
    def printed(tables):
        (tmp_path / "tables.py").write_text(f"import numpy as np\n{tables}")
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-B", tmp_path / "main.py"]
        return subprocess.check_output(command, env=env, text=True).split()

    (tmp_path / "main.py").write_text(REACHING)
    (tmp_path / "moves.py").write_text(MOVES)
    assert printed("FACTOR, STEPS = 2, np.array([0, 1])") == ["compiling", "7.0"]
    assert printed("FACTOR, STEPS, UNUSED = 2, np.array([0, 1]), 5") == ["7.0"]
    assert printed("FACTOR, STEPS = 3, np.array([0, 1])") == ["compiling", "10.0"]
    assert printed("FACTOR, STEPS = 3, np.array([0, 2])") == ["compiling", "11.0"]


@pytest.mark.slow
def test_plans_are_the_same_without_compiling():
    solvers = {"lns": {}, "da": {}, "live": {"notice": 20}}
    solving = "solve(read('demo', 0.7), name, iterations=12, **more).cost"
    call = f"[{solving} for name, more in {solvers}.items()]"
    command = [sys.executable, "-c", f"from eadarp import read, solve; print({call})"]
    plain = subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert json.loads(plain) == pytest.approx(json.loads(subprocess.check_output(command)))


def test_cpu_seconds_leave_out_other_threads():
    eadarp.solve("demo", "da", iterations=1)
    done = threading.Event()

    def busy():
        while not done.is_set():
            sum(range(1000))

    other = threading.Thread(target=busy)
    other.start()
    try:
        began = time.thread_time()
        result = eadarp.solve("demo", "da", iterations=2000, progress=lambda *_: time.sleep(0.01))
        own = time.thread_time() - began
    finally:
        done.set()
        other.join()
    assert 0 < result.cpu_seconds <= own + result.statistics["fragment_cpu_seconds"]
