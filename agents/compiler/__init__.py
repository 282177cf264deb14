"""How kernels are compiled and joined. It knows nothing of tasks or models.

- `decorators`: `kernel`, which marks a function for compiling.
- `stages`: a kernel with its tables, and `call`, by which one kernel runs another without knowing which.
- `backends`: `bind`, by which Python runs a kernel. It takes the quickest way that works with the installed numba.
- `self_check`: the known case by which it tells.
- `by_address`, with `packing`: the quick way, which needs numba's internals.
- `by_type`: the way that needs only numba's public interface.
- `learners`: compiles the plain Python of a `Learner`.
"""
