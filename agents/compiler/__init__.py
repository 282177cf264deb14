"""How kernels are compiled and joined. It knows nothing of tasks or models."""
