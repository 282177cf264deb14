"""The spec language: from a string to an agent.

registry    the names that a spec may use
syntax      from a model's spec to its calls, and from a call to its arguments
importing   what "my_module:Name" stands for
templates   `parse`, which gives a `Template`: a model whose parameters may be left out
building    `make`, and which kind of agent a spec names
"""
