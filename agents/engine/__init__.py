"""What turns a model's parts into clicks and likelihoods, in compiled code."""
