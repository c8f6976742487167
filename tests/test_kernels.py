import subprocess
import sys

import numba

from scenefill.kernels import _LAST_KNOWN_NUMBA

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


def test_a_kernel_is_cached_and_outlives_the_renaming_of_its_arguments_type(tmp_path):
    def result_and_hits():
        line = [sys.executable, "-B", "-c", "import loops; loops.report()"]
        return subprocess.check_output(line, cwd=tmp_path, text=True).split()

    (tmp_path / "loops.py").write_text(MODULE.format("Old"))
    assert [result_and_hits(), result_and_hits()] == [["8", "0"], ["8", "1"]]
    (tmp_path / "loops.py").write_text(MODULE.format("New"))
    assert result_and_hits() == ["8", "0"]


def test_a_cached_kernel_runs_without_the_compiler_and_another_type_still_compiles(tmp_path):
    (tmp_path / "loops.py").write_text(MODULE.format("Whole"))
    script = "import sys, loops; loops.report(); print('numba.np.linalg' in sys.modules)"

    def output_of(more):
        line = [sys.executable, "-B", "-c", script + more]
        return subprocess.check_output(line, cwd=tmp_path, text=True).split()

    assert output_of("") == ["8", "0", "True"]
    is_set_up = str(numba.version_info.short > _LAST_KNOWN_NUMBA)
    assert output_of("; print(loops.doubled(loops.Whole(0.25)))") == ["8", "1", is_set_up, "0.5"]
