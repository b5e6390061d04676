"""The numbers of `EvokedSFPCA` that were chosen by trial. `benchmarks/evoked.py` varies each."""

#: Added to the noise's variance at every frequency and latency, as a share of their mean. Whitening
#: would otherwise inflate what a low-pass has left.
NOISE_FLOOR = 0.04

#: Along a principal axis of the noise, the prior signal-to-noise ratio is the noise's variance to
#: this power. Responses are broader on the scalp than the noise, which includes each sensor's own.
BROAD_MAP_PRIOR = 0.45

#: Updates of the prior over latencies. Each makes it sparser, and many would fit the noise.
PRIOR_ROUNDS = 6

#: The share of their cancellation that two overlapping waves with opposed maps are denied. At 0,
#: pairs of huge waves model small differences; at 1, a P1 cannot overlap its N170.
CANCELLATION_COST = 0.2

#: A wave is smoothed over this share of its own width: α = (share × width in samples)⁴.
SMOOTHING_SPAN = 0.2

#: The "auto" temporal sparsity. A wave ends where it has fallen to about this share of its peak.
EDGE_LEVEL = 0.05
