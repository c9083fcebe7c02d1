"""Running an encode: workers, the work kept on disk, and rate control.

Read `runner.py`, which hands `tasks.py` to the processes of `pool.py` or to `cluster.py`, and puts the results in
`store.py`. `rate.py` steers it to a bitrate.
"""
