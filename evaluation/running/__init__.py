"""Run jobs, and keep their results.

- `jobs`: the `Runner`, which is where to start. Each set of jobs is an `activity`.
- `attempts`: one job, run here, in a `pool` or on a `cluster`, with its `failures`, its `notices` and its `threads`.
- `users_code` and `outlines`: see that a worker has a user's code as this process holds it.
- `garbage`: lets a command and its workers end sooner.
- `ledger` and `store`: the finished jobs, from which a stopped run goes on.
- `output`: a command's folder, with its `run_record`, the digest of its `sources`, and its `spreadsheets`.
"""
