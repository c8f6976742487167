import subprocess
import sys

MODULE = """
from typing import NamedTuple
from scenefill.kernels import kernel

class {0}(NamedTuple):
    value: int

@kernel
def doubled(argument):
    return 2 * argument.value

def report():
    print(doubled({0}(4)), len(doubled.stats.cache_hits))
"""
CALLER = """
from loops.callee import inner
from scenefill.kernels import kernel

@kernel
def outer(value):
    return inner(value) + 1
"""
CALLEE = """
from scenefill.kernels import kernel

@kernel
def inner(value):
    return {0} * value
"""


def test_a_kernel_is_cached_and_outlives_the_renaming_of_its_arguments_type(tmp_path):
    def result_and_hits():
        line = [sys.executable, "-B", "-c", "import loops; loops.report()"]
        return subprocess.check_output(line, cwd=tmp_path, text=True).split()

    (tmp_path / "loops.py").write_text(MODULE.format("Old"))
    assert [result_and_hits(), result_and_hits()] == [["8", "0"], ["8", "1"]]
    (tmp_path / "loops.py").write_text(MODULE.format("New"))
    assert result_and_hits() == ["8", "0"]


def test_a_kernel_follows_an_upgrade_of_its_callee_in_another_file(tmp_path):
    def result_and_hits():
        script = "from loops.caller import outer; print(outer(4), len(outer.stats.cache_hits))"
        line = [sys.executable, "-B", "-c", script]
        return subprocess.check_output(line, cwd=tmp_path, text=True).split()

    (package := tmp_path / "loops").mkdir()
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)
    (package / "callee.py").write_text(CALLEE.format(2))
    assert [result_and_hits(), result_and_hits()] == [["9", "0"], ["9", "1"]]
    (package / "callee.py").write_text(CALLEE.format(3))
    assert result_and_hits() == ["13", "0"]
