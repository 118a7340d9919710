"""The constants that decide the interval of `rt.pinn`, in one place so that they can be calibrated together.

Unless a formula is given, each was chosen by trial and is not proved. `benchmarks/pinn_coverage.py calibration` shows
whether they are large enough together, and `held_out` measures the coverage on other equations.
A length is in standard normal space, and so in units of beta.
"""

# The defect correction at one input point.
# Tikhonov parameters, as fractions of the mean diagonal of JᵀJ, tried in neighbouring pairs from the least. Less
# drowns in rounding; more leaves part of the error uncorrected.
REGULARISATIONS = (1e-12, 1e-9, 1e-7, 1e-5)
# A pair is accepted if it leaves less than this of the residual at other points. A lower bar tries more pairs, at two
# factorisations each; a higher one accepts a fit that swings between its points.
ACCEPTED_RESIDUAL = 0.7
# Collocation points, by the number of coordinates that a term ranges over: (at least, for each weight). Fewer let the
# fit swing; the cost grows in proportion. A condition gets a third.
COLLOCATION = ((1, 0), (384, 0.5), (1500, 3), (3000, 4))

# The defect correction of a separable network.
LAST_STEP_FACTOR = 2.0  # on what the last Gauss-Newton step changed
MESH_FACTOR = 0.5  # on what bisecting the mesh changed, at least; more where that lowers the residual slowly
DAMPING_FACTOR = 4.0  # so that half of the answer to noise may be decided by the damping

# A lightly damped mode of an ODE that turns through n radians. A mesh with (this / n)^(1/4) radians in a cell keeps
# about three quarters of its amplitude to the end, and the bisected mesh 98%.
DAMPING_OF_MESH = 600.0
# The most that a correction can follow: the first takes some 6,000 cells, and the second is ten cycles.
MOST_RADIANS_SEPARABLE, MOST_RADIANS_CONNECTED = 3200.0, 63.0

# The number of input points. Each costs a defect correction.
FEWEST_SOLVES = 16  # for an answer; with fewer, their scatter is too uncertain
MOST_SOLVES = 768
FEW_SOLVES = 4  # for a check, and at least for a pilot estimate
PILOT_SHARE = 1 / 16  # of the points that can be afforded. More steer better, but are paid for in every round
WORK_SHARE = 0.5  # of the training's work, which an estimate may cost; beyond it, more training is the better buy
# The next interim estimate comes at these multiples of the number needed and of the number done. More of them would
# let a lucky run of points end the sampling.
OVERSHOOT, LEAST_INCREASE = 1.2, 1.3

# The mean over the limit state.
# Nodes are drawn with a density of 1 + (squared distance from the centre, over its mean) to this power. A higher one
# spends them where the network errs most, but gives the few in the bulk large weights.
TAIL_EXPONENT = 1.5
# A bolder control variate saves points, but can fit noise and understate the error.
NODES_PER_COEFFICIENT = 2.5
LARGEST_ERROR_RATIO = 0.7  # a higher degree must leave less than this of the standard error
LARGEST_ERROR_REDUCTION = 4.0  # over a plain mean, however well a polynomial seems to fit
# What a pilot estimate, with too few points for a control variate, expects of one: a saving of this factor in points,
# for up to so many random variables. Too much hope starts full estimates that fail; too little trains for longer.
EXPECTED_SAVING, FEW_VARIABLES = 6, 5

# The error budget. A larger factor widens the interval and lengthens the training; a smaller one loses coverage.
REGULARISATION_FACTOR = 1.5  # on what the lesser regularisation gained, since it may still miss more than that
NOISE_FACTOR = 0.5  # on the effect of the remaining residual as noise; the rest shows in the scatter between points
# In a PDE that vibrates, least squares damps a mode that is too fast to resolve. The residual that does so acts in step
# with that mode, and not as noise. The first takes the place of NOISE_FACTOR for a separable network: on beams and
# cables the error was up to 4.1 standard deviations of the effect, and the mean size of a draw is 0.8. The second is
# the share of the Cauchy-Schwarz bound that counts for a fully connected one.
VIBRATION_NOISE_FACTOR, VIBRATION_SHARE = 5.0, 0.4
# On the shift times the share of the residual that remains: with the shift's sign, which may cancel over the limit
# state, and without, for the part that may not.
REMAINDER_FACTOR, UNSIGNED_REMAINDER_FACTOR = 1 / 3, 1 / 6
CORRECTION_FACTOR = 0.25  # the share of the correction itself that counts as an error
SECOND_ORDER_FACTOR = 12.0  # on the square of the correction, for what a first-order one leaves out
# Of the tolerance, for line sampling. No less is ever claimed, as it may stop on a lucky scatter. The second is for a
# separable network in one coordinate, where accuracy costs less than lines do.
SAMPLING_SHARE, LARGER_SAMPLING_SHARE = 0.25, 0.45

# When there is no interval. A stricter limit refuses sound answers; a looser one passes intervals that miss.
LARGEST_CORRECTION = 0.04  # in runs that were cut short, a larger one was only a part of the error
LARGEST_HALF_WIDTH = 0.5  # a larger error is beyond what a linearised equation can measure
LARGEST_LOSS = 1e-3  # after the correction; an untrained network has about 1
# The sensitivity to the regularisation is 1 if the equations determine the limit state. If they leave it free, it is
# the root of the ratio of two regularisations: 10 to 32.
LARGEST_SENSITIVITY = 3.0
LARGEST_RESIDUAL, ROUNDING_LOSS = 0.9, 1e-10  # the share that may remain, unless the loss is down to rounding
MOST_UNDEFINED = 0.02  # the share of the collocation points at which an equation may be NaN
NEGLIGIBLE_PROBABILITY = 1e-3  # as a share of Pf, where the limit state may be NaN: the least tolerance
# As multiples of the relative error that is allowed: the change of its probability at which a point of the limit state
# is an outlier, and what all the outliers may change Pf by.
FALSE_CHANGE, FALSE_SHARE = 15.0, 0.2
LARGEST_ERROR_TOWARD_ZERO = 0.25  # as a share of the limit state's value, to conclude that its sign never changes
LARGEST_ERROR_OF_SPREAD = 0.1  # and as a share of its standard deviation
