"""Run a scheduler here and its workers as SLURM jobs, until Ctrl-C. It needs dask-jobqueue."""

import signal

import click
from dask_jobqueue import SLURMCluster


@click.command(help=__doc__)
@click.option("--jobs", default=4, show_default=True, help="How many SLURM jobs.")
@click.option("--cores", default=16, show_default=True, help="Workers in each, one a core.")
@click.option("--memory", default="48GiB", show_default=True, help="For each job.")
@click.option("--queue", help="The partition.")
@click.option("--walltime", default="04:00:00", show_default=True)
@click.option("--host", required=True, help="This machine's address on the cluster's own network.")
@click.option("--show", is_flag=True, help="Print the job script, and submit nothing.")
def main(jobs: int, cores: int, host: str, show: bool, **resources: str | None) -> None:
    scheduler = {"host": host, "dashboard_address": "127.0.0.1:0"}
    with SLURMCluster(
        cores=cores,
        processes=cores,  # a graph cut holds the GIL, so each worker gets one thread
        scheduler_options=scheduler,
        job_name="scenefill",
        **resources,
    ) as cluster:
        if show:
            print(cluster.job_script())
            return
        cluster.scale(jobs=jobs)
        print(f"--scheduler {cluster.scheduler_address}", flush=True)
        signal.pause()


if __name__ == "__main__":
    main()
