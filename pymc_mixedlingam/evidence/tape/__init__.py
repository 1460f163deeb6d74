"""The small arrays of a PyTensor graph, unrolled into scalar steps that need no compiling."""
