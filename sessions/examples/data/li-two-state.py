# The two-state plant on which Li (1980) tries the nonlinear observer. LOAD MODEL reads this file.
# To make a model of your own, copy it. F and H may be left out: differences then stand in.

states = ["x1", "x2"]
outputs = ["y"]


def f(t, x):
    """The rates of the states."""
    x1, x2 = x
    return [-x1 * x1 - 3 * x2, x1 - x2 - 2]


def h(t, x):
    """The outputs."""
    x1, x2 = x
    return [x1 * x1 + x2]


def F(t, x):
    """The partials of f: a row for each rate."""
    return [[-2 * x[0], -3], [1, -1]]


def H(t, x):
    """The partials of h: a row for each output."""
    return [[2 * x[0], 1]]
