"""The Runge-Kutta pair of orders 5 and 4 of Dormand and Prince (1980)."""

import numpy as np

#: The share of the step at which each stage is taken.
NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
#: Row s makes the state of stage s from the stages before it. The last is the step's end.
WEIGHTS = np.zeros((7, 6))
WEIGHTS[1, :1] = [1 / 5]
WEIGHTS[2, :2] = [3 / 40, 9 / 40]
WEIGHTS[3, :3] = [44 / 45, -56 / 15, 32 / 9]
WEIGHTS[4, :4] = [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729]
WEIGHTS[5, :5] = [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656]
WEIGHTS[6, :6] = [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84]
#: The step's result, less that of the fourth order.
ERRORS = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
