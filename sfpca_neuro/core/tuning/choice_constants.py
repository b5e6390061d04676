"""The empirical constants of the paper's fit, its tuning and the fMRI fit, each with its reason.

They are read as ``choice_constants.NAME`` when they are used, so that a benchmark can halve and
double each. Tolerances, block sizes and physical facts stay with their code, and so does the
adaptive lasso's envelope, by which saved models are read.
"""

# The start.

#: The most singular vectors that are turned towards sparsity. Later ones are mostly background.
MOST_ROTATED = 15
#: In robust deviations. What is higher in a turned vector counts as a transient.
TRANSIENT_HEIGHT = 4.0
#: The shares of its degrees of freedom that a side keeps when it is smoothed in search of weak
#: components: one for short pulses, and one for long waves.
MILDLY_SMOOTHED = 1 / 4
STRONGLY_SMOOTHED = 1 / 24
#: In σ, above Gordon's bound on the mean of the largest singular value of smoothed noise.
SMOOTH_SIGNAL_MARGIN = 1.2

# The greedy search, one side after the other.

#: Searches of both sides, and alternations after each, at the most. The pair has mostly settled.
MOST_SWEEPS = 6
STEPS_PER_SWEEP = 3
#: Distances of the unit vectors: below the first, a search would choose as it did before; below
#: the second, it would choose something close by.
SETTLED_DISTANCE = 0.03
NEARBY_DISTANCE = 0.4
#: Samples, beyond which bursts of ongoing activity are not chased: they have no sharp optimum.
LONGEST_CHASE = 50_000
#: Of the λ that zeroes a side: a λ that is carried over to another y stays below this.
MOST_SPARSE = 0.9
#: The most of a side's overlap with y that is put down to its own echo, so that some is left.
MOST_ECHO = 0.9
#: The factor by which a λ of the tuning's own making is eased if it zeroes the component.
EASING = 0.7

# The lattice of α and λ.

#: α times the mean of Ω's diagonal, at the least. Lighter smoothing changes next to nothing.
LIGHTEST_SMOOTHING = 0.1
#: The first survey takes every so many α and λ; a walk from its best does the rest.
ALPHA_STRIDE = 4
LAMBDA_STRIDE = 3
#: It ends after this many α in a row that give up this share of the best one's gain.
SURVEY_PATIENCE = 2
SURVEY_LOSS = 0.1
#: It tries no smaller λ once this share is active and the RSS is within this share of the least.
NEARLY_DENSE = 0.9
NEARLY_DENSE_LOSS = 0.05
#: A long time course is tuned on this many blocks, of this many independent samples at least, so
#: that they are long beside any pulse.
TUNING_BLOCKS = 16
TUNING_BLOCK_LENGTH = 50.0

# Against white noise.

#: Noise is taken to be at least this share of the signal, so that exact data can be tuned too.
NOISE_FLOOR = 1e-4
#: Rescaling a solution multiplies its response to noise. Up to this gain that is let pass, or the
#: lasso, which shrinks all that it keeps, would never be chosen.
FREE_GAIN = 5.0
#: Risks closer than this many σ² cannot be told apart.
RISK_TIE = 3.0
#: Sparsity must remove this share of the SVD's estimated error, or it is given up.
LEAST_SPARSE_GAIN = 0.1

# Against ongoing activity. Prices are in its variance.

#: The price of an active sample among transients, which keeps the background out of them.
PER_TRANSIENT_SAMPLE = 1.5
#: Of the height of the pulses. In very clean data, what other sources leak in is the background.
PULSE_LEAKAGE = 0.2
#: Transients count if, net of their price, they are this share of y, or half that price plus the
#: energy of this many independent samples: one stray spike does neither.
LEAST_TRANSIENT_SHARE = 0.05
CLEAR_EVIDENCE = 300.0
#: Without transients, the prices of a degree of freedom and of an active sample are low enough to
#: keep the strongest bursts.
PER_BURST_DF = 1.2
PER_BURST_SAMPLE = 0.5
#: Bursts must explain this share of y, or the component would shrink onto the one highest sample.
LEAST_BURST_SHARE = 0.2

# A map whose entries are predicted from their neighbours.

#: A block of sensors with fewer degrees of freedom could not even hold the field of a dipole.
LEAST_MAP_DF = 3.0
#: A noisy sensor flattens the minimum and leaves a dimple. Smoothing goes on while the prediction
#: loses at most this share, and the cosine with the best map at most this.
PREDICTION_LOSS = 0.05
MAP_TURN = 0.005
#: So few sensors in a block predict each other poorly even without noise, and keep this share of
#: their freedom.
FEW_SENSORS = 24
FEW_SENSORS_FREEDOM = 0.8
#: Unless they miss the map by more than this share of its length: then it is mostly one entry.
UNPREDICTABLE_MAP = 0.75
#: A rough field of pulses, such as a blink's around the eye, keeps this cosine when it is smoothed,
#: unless one sensor holds this share of its energy.
FAITHFUL_MAP = 0.87
ONE_SENSOR_ENERGY = 0.75
#: Zeros may trim a smooth map to this share of its energy. A lone noisy sensor would win otherwise.
TRIMMED_MAP = 0.8

# Maps that are fitted together, in fMRI.

#: The haemodynamic response is spread over this many millimetres, and is slower than this many Hz.
#: "auto" smooths at least that much: the noise is correlated too, so data alone ask for too little.
POINT_SPREAD = 2.8
BOLD_BAND = 0.1
#: A frequency with less than this share of the usual power was filtered out, and is not counted.
PASSED_POWER = 0.05
#: The least weight of a voxel in the start. Those at the level of the noise have little to tell.
LEAST_VOXEL_WEIGHT = 0.01
#: Each round renews the adaptive weights. The first and this one also search for α and λ.
JOINT_ROUNDS = 5
SECOND_SEARCH = 3
#: In deviations of the noise: where the first search cuts a map. Noise seldom gets higher.
FIRST_CUT = 4.0
#: The least price of a map's degree of freedom, in variances of the noise: Akaike's.
LEAST_DF_PRICE = 2.0
#: Smoothing may take this many times the noise's deviation from a time course; more is signal.
MOST_SMOOTHED_AWAY = 2.0
#: Two components are one if the cosine of their time courses, or of their maps, or the product of
#: the two is this large.
SAME_COURSE = 0.9
SAME_MAP = 0.7
SAME_COMPONENT = 0.3
#: The power of the adaptive lasso's weights on maps. Steeper ones cut off the rims of blobs.
MAP_WEIGHT_POWER = 2.0
#: With n_components="auto", an eigenvalue counts if it is this many times the edge of the noise.
NETWORK_MARGIN = 1.1
