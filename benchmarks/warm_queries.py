"""Answer queries on a warm cluster, for `jobs/benchmark.py beside`.

Each line of input is a picture and its mask, as JSON, and each line of output is the number of
results. Only the public functions are used, so this runs on the code of any release.
"""

import json
import sys

import scenefill

if __name__ == "__main__":
    db, workers, out = sys.argv[1:]
    with scenefill.Database(db, workers=int(workers)) as database:
        for line in sys.stdin:
            print(len(scenefill.complete(*json.loads(line), db=database, out=out)), flush=True)
