"""The tuned constants of the paper's fit, each with its reason.

They are read as ``paper_constants.NAME`` when they are used, so that a benchmark can halve and
double each. Tolerances, iteration limits, block sizes and the extent of grids stay with their code.
"""

# The start, and the number of components.

#: The most singular vectors that are rotated towards sparsity. Later ones are mostly background.
MOST_ROTATED = 15
#: The share of its degrees of freedom that a side keeps when it is smoothed in search of weak
#: components: this for short pulses, and its square for long waves.
SMOOTHED_SHARE = 0.2
#: In σ, above Gordon's bound on the mean of the largest singular value of smoothed noise.
SMOOTH_SIGNAL_MARGIN = 1.2
#: The edge of the noise is raised by this over the number of entries that σ is estimated from.
SMALL_SAMPLE_DOUBT = 10.0

# The search for α and λ.

#: Searches of both sides, at the most. The pair has mostly settled by then.
MOST_SWEEPS = 6
#: The most that the tuning may take of y, by a threshold or by the Onsager correction. A λ of its
#: own making that zeroes a component all the same is multiplied by this until it does not.
MOST_SPARSE = 0.9
#: α times the mean of Ω's diagonal, at the least. Lighter smoothing changes next to nothing.
LIGHTEST_SMOOTHING = 0.1
#: A long time course is tuned on blocks of this many independent samples, long beside any pulse.
TUNING_BLOCK_LENGTH = 200.0
#: The share of the adaptive lasso's envelope that is a local mean, which bridges zero crossings.
#: Saved models are read with it, so it cannot change without a new format.
ENVELOPE_SHARE = 0.25

# Against white noise.

#: Rescaling a solution multiplies its response to noise. Up to this gain that is let pass, or the
#: lasso, which shrinks all that it keeps, would never be chosen.
FREE_GAIN = 5.0
#: Risks closer than this many σ² cannot be told apart.
RISK_TIE = 3.0

# Against ongoing activity.

#: The price of an active sample, in variances of the background, which keeps that out of pulses.
PER_TRANSIENT_SAMPLE = 1.5
#: Transients count if what they explain, less their price, is this many standard deviations of
#: the background's energy. One stray spike is not.
TRANSIENT_EVIDENCE = 2.0
#: Without transients, the strongest bursts are kept: enough of them to explain this share of y.
BURST_SHARE = 0.25

# A map whose entries are predicted from their neighbours.

#: A block of sensors with fewer degrees of freedom could not even hold the field of a dipole.
LEAST_MAP_DF = 3.0
#: A rough field of pulses, such as a blink's around the eye, keeps this cosine when it is smoothed.
FAITHFUL_MAP = 0.87
#: Zeros may trim a smooth map to this share of its energy. A lone noisy sensor would win otherwise.
TRIMMED_MAP = 0.8
