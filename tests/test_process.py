import subprocess
import sys
from contextlib import ExitStack

from threadpoolctl import threadpool_info, threadpool_limits

from scenefill.query.blas import one_blas_thread

LOST = """
import time
from scenefill.process import repeat_lost_interrupts

class Finalised:
    def __del__(self):
        raise KeyboardInterrupt

repeat_lost_interrupts()
try:
    Finalised()
    time.sleep(30)
except KeyboardInterrupt:
    print("stopped")
"""


def test_an_interrupt_in_a_finaliser_still_stops_the_command():
    done = subprocess.run([sys.executable, "-c", LOST], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("stopped\n", "")


def test_blas_has_one_thread_until_the_last_query_ends():
    def threads():
        return {each["num_threads"] for each in threadpool_info() if "numpy" in each["filepath"]}

    with threadpool_limits(2, "blas"):
        first, second = ExitStack(), ExitStack()
        first.enter_context(one_blas_thread())
        second.enter_context(one_blas_thread())
        first.close()
        assert threads() == {1}
        second.close()
        assert threads() == {2}
