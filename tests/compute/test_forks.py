"""In a process of its own, since the tests' has loaded libraries that must not be forked."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="copies are made on Linux only")

PROGRAM = """
import os, signal, sys, time
from functools import partial
from pathlib import Path
from neurofold.compute import background, forks, threads

threads.cores, forks.PATIENCE_S, parent = lambda: 2, 0.2, os.getpid()
assert not forks.can_fork()
forks.permit()

def after_a_copy(name, in_copy):
    '''The parent's calls wait until the copy has begun one.'''
    def call(number):
        if os.getpid() != parent:
            Path(name).touch()
            in_copy()
        while not Path(name).exists():
            time.sleep(0.005)
        return number, os.getpid()
    return [partial(call, number) for number in range(6)]

def no_child_is_left():
    try:
        os.waitpid(-1, os.WNOHANG)
    except ChildProcessError:
        return True

forks.PATIENCE_S = 60
numbers, workers = zip(*threads.together(after_a_copy("sound", lambda: None)))
assert numbers == tuple(range(6)) and set(workers) - {parent}
forks.PATIENCE_S = 0.2
faults = {"raises": lambda: 1 / 0, "dies": lambda: signal.raise_signal(signal.SIGKILL), "hangs": signal.pause}
for name, fault in faults.items():
    assert threads.together(after_a_copy(name, fault)) == [(number, parent) for number in range(6)]
    assert no_child_is_left()
try:
    threads.together([partial(divmod, 1, number) for number in (1, 0, 2)])
    sys.exit("the fault was lost")
except ZeroDivisionError:
    assert no_child_is_left()

chores = []
with forks.meanwhile(lambda: 1 / 0), forks.meanwhile(lambda: chores.append(os.getpid())):
    assert threads.together([int]) == [0] and not chores  # Without a copy, nothing would be gained.
    assert threads.together([int] * 3) == threads.together([int] * 3) == [0] * 3
assert chores == [parent]

def leave_a_mark():
    Path(f"mark-{os.getpid() == parent}").touch()
with background.overlapping():
    background.defer(leave_a_mark)
    assert not Path("mark-True").exists()
assert Path("mark-False").exists() and Path("mark-True").exists() and no_child_is_left()
background.PATIENCE_S = 0.1
with background.overlapping():
    background.defer(lambda: chores.append("here") if os.getpid() == parent else signal.pause())
assert chores[-1] == "here" and no_child_is_left()

inherited = []
def warming(number):
    inherited.append(number)
    time.sleep(0.005)
    return inherited[0]
assert set(threads.together([partial(warming, number) for number in range(2 * forks.MANY)])) == {0}

threads.TRIAL_S = threads.LONG_S = 0
def store(number):
    time.sleep(0.02)
    Path(f"item-{number:03}").touch()
count = threads.store_while_short(store, range(999), lambda done: None)
assert 0 < count < 999 and sorted(map(str, Path().glob("item-*"))) == [f"item-{n:03}" for n in range(count)]

sys.modules["torch"] = sys
assert not forks.can_fork()
"""


def test_copies_share_the_work_and_none_is_lost_with_them(tmp_path):
    subprocess.run([sys.executable, "-c", PROGRAM], cwd=tmp_path, check=True, timeout=120)
