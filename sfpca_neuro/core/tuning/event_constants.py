"""The tuned constants of the search for events and of the labels, each with its reason.

They are read as ``constants.NAME`` when they are used, so that ``python -m benchmarks constants``
can halve and double each. Tolerances, block sizes and physiological facts stay with their code.
"""

# The blind search. Energies are in units of the background's along the same direction.

#: In Hz. Each holds one kind of event, and the last any brief one. Their windows overlap.
BANDS = ((0.3, 4), (1, 9), (5, 12), (9, 17), (14, 28), (22, 46), (40, 100), (3, 26))
#: A covariance is trusted in one direction for this many samples; the rest are shrunk.
SAMPLES_PER_DIRECTION = 6.0
#: Times the median variance, added in every direction: the faintest hold only sensor noise.
#: A spectrum gets the same share before it is inverted.
SHRINKAGE = 0.05
#: Moments louder than all but this share of Gaussian noise get Huber weights below 1.
LOUD_SHARE = 0.01
#: The loudest moments of each band start a search, and the best third is followed to the end.
N_STARTS = 24
#: The threshold of the search, and the least energy of a peak that is counted as an event.
EVENT_THRESHOLD = 4.0
#: The background is measured at this quantile. At the median, waxing alpha would pass for events.
BACKGROUND_QUANTILE = 0.6
#: Seconds. Peaks closer than this are one event, so that a long burst counts once.
EVENT_SPACING = 0.5
#: An event's evidence is its log energy to this power: a few clear ones beat many faint ones.
CLARITY_POWER = 1.5
#: The k-th event after the largest counts 1 / k to this power, so that numbers alone do not win.
REPEAT_DECAY = 0.7
#: Seconds, up to which the largest event counts in full, since repeats cannot be expected.
SHORT_RECORDING = 20.0
#: Seconds, below which there is no background to speak of, and the fit is the paper's.
SHORTEST_BACKGROUND = 3.0
#: Two maps are one source's if their cosine is higher.
SAME_SOURCE = 0.7
#: The spread, between draws of noise, of the root of the best score in a minute or more, and for
#: how many draws that knowledge counts. It was measured on surrogates of the tuning recordings.
NOISE_SPREAD = 0.085
NOISE_SPREAD_WEIGHT = 8.0

# The guided search.

#: Each guide's share of the error rate.
GUIDED_SHARE = 0.2
#: In Hz, the bands in which blinks and trains are first sought.
BLINK_BAND = (0.1, 11)
TRAIN_BAND = (0.3, 22)
#: In deviations: the pulses along the field of the eyes from which the map of blinks is learnt.
START_HEIGHT = 4.0
#: The least energy of a blink. Only upward pulses count, so it is below that of other events.
BLINK_THRESHOLD = 6.0
#: A pulse's energy is averaged over this share of the time that an oscillation's needs.
PULSE_SHARE = 0.3
#: Seconds between the events of a train, at the least and at the most.
REFRACTORY = 0.18
TRAIN_INTERVAL = 2.0
#: The least d′ of a train's events in their matched filter. A rhythm's cycles have less.
TRAIN_CLARITY = 3.0
#: Seconds by which the mark of an example may be off.
MARK_SLACK = 0.3
#: Examples that last more cycles are bursts, whose waveform need not repeat.
BURST_CYCLES = 3.5
#: The usual spread of the log heights of one kind of event.
EXAMPLE_SPREAD = 0.3

# From a candidate to a component.

#: The least energy of a detected event. Gaussian noise reaches it about once a minute.
DETECTION_THRESHOLD = 8.0
#: An event must also reach this share of the typical height: in clean data, less is leakage.
#: The part above it is the core, which predicts the rest.
LEAST_HEIGHT = 0.22
#: Seconds on either side of its core that an event may last; the lobes of a 1 Hz high-pass fit.
LONGEST_REACH = 1.1
#: An event ends where what its core predicts falls below this share of the typical height.
FADED = 0.02
#: Or below this share of the ongoing activity at its sensors.
FADED_IN_NOISE = 0.15
#: A further map must exceed the best in the ± average by this, over the first map's own ratio.
FURTHER_MAP_DOUBT = 10.0
#: The share of a source's energy that is given up to divide its degrees of freedom by e.
SMOOTHING_PRICE = 0.001

# Labels.

#: The share of a map's energy that a spherical head cannot be expected to explain.
HEAD_MODEL_ERROR = 0.01
#: A model's errors are smooth, so more sensors than this add no independent evidence.
INDEPENDENT_SENSORS = 10
#: The least log odds of a map of slow upward pulses being the eyes': such pulses mostly are.
EYE_ODDS = -1.0
#: The log odds against what is seldom so: blinks that keep time, a cap's reference by the eyes.
UNUSUAL_ODDS = 3.0
#: An eye movement is this many times the ongoing activity, and a blink half as many. Events of
#: twice as many count even if they are too few to be significant.
EYE_PROMINENCE = 4.5
#: A rhythm's spectrum is narrower than this share of its frequency.
NARROW_BAND = 0.23
#: Alpha that is active for more of the time is ongoing.
WAXING_SHARE = 0.25
