"""Prints how many no-op tasks a second Dask distributed runs on two worker processes over loopback."""

import logging
import statistics
import time

from distributed import Client, LocalCluster

TASKS = 5000


def nothing(task: int) -> int:
    return task


def tasks_per_s(client: Client) -> float:
    started = time.perf_counter()
    client.gather(client.map(nothing, range(TASKS), pure=False))
    return TASKS / (time.perf_counter() - started)


def local_cluster() -> LocalCluster:
    return LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=logging.ERROR
    )


def main() -> None:
    with local_cluster() as cluster, Client(cluster) as client:
        print(statistics.median(tasks_per_s(client) for _ in range(3)))


if __name__ == "__main__":
    main()
