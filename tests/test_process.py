import subprocess
import sys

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
