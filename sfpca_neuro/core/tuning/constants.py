"""The tuned constants of the search for events and of the labels, each with its reason.

They are read as ``constants.NAME`` when they are used, so that ``python -m benchmarks constants``
can halve and double each. Tolerances, block sizes and physiological facts stay with their code.
"""

# The blind search. Energies are in units of the background's along the same direction.

#: In Hz. Each holds one kind of event, and the last any brief one. Their windows overlap.
BANDS = ((0.3, 4), (1, 9), (5, 12), (9, 17), (14, 28), (22, 46), (40, 100), (3, 26))
#: Ripples and fast ripples, which only implanted electrodes see.
IMPLANTED_BANDS = ((80, 250), (200, 500))
#: A covariance is trusted in one direction for this many samples; the rest are shrunk.
SAMPLES_PER_DIRECTION = 6.0
#: Times the median variance, added in every direction: the faintest hold only sensor noise.
SHRINKAGE = 0.05
#: Moments louder than all but this share of Gaussian noise get Huber weights below 1.
LOUD_SHARE = 0.01
#: The loudest moments of each band start a search, and the best few are followed to the end.
N_STARTS = 24
N_FOLLOWED = 8
#: Alternations before and after that choice. A start within an event converges in a few.
FIRST_STEPS = 1
LATER_STEPS = 2
#: The threshold of the search, and the least energy of a peak that is counted as an event.
SEARCH_THRESHOLD = 3.0
EVENT_THRESHOLD = 4.0
#: The background is measured at this quantile. At the median, waxing alpha would pass for events.
BACKGROUND_QUANTILE = 0.6
#: Seconds. Peaks closer than this are one event, so that a long burst counts once.
EVENT_SPACING = 0.5
#: An event's evidence is its log energy to this power: a few clear ones beat many faint ones.
CLARITY_POWER = 1.5
#: The k-th event after the largest counts 1 / k to this power, so that numbers alone do not win.
REPEAT_DECAY = 0.7
#: What the largest event counts, so that one glitch does not win.
LARGEST_WEIGHT = 0.15
#: Seconds, up to which the largest event counts in full, since repeats cannot be expected.
SHORT_RECORDING = 20.0
#: Seconds, below which there is no background to speak of, and the fit is the paper's.
SHORTEST_BACKGROUND = 3.0
#: Two maps are one source's if their cosine is higher.
SAME_SOURCE = 0.7
#: The spread, between draws of noise, of the root of the best score in a minute or more, and for
#: how many draws that knowledge counts. It was measured on surrogates of the tuning recordings.
NOISE_SPREAD = 0.07
NOISE_SPREAD_WEIGHT = 8.0

# The guided search.

#: Each guide's share of the error rate.
GUIDED_SHARE = 0.2
#: In Hz, the bands in which blinks, R peaks and trains are first sought.
BLINK_BAND = (0.1, 11)
QRS_BAND = (5, 35)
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
FEWEST_IN_TRAIN = 6
#: The least d′ of a train's events in their matched filter. A rhythm's cycles have less.
TRAIN_CLARITY = 3.0
#: Of the power density where an event has its energy: added before a spectrum is inverted.
MATCHED_RIDGE = 0.03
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
LEAST_HEIGHT = 0.22
#: A detection is another source's if the direction holds less than this share of it.
LEAST_PURITY = 0.08
#: The typical height is sought downwards from this rank, so that a few giants do not set it.
TYPICAL_RANK = 5
#: The part of an event above this share of the typical height predicts the rest of it.
CORE_HEIGHT = 0.15
#: At each frequency, this many times the power that chance gives a prediction is taken off it.
RESPONSE_SHRINKAGE = 1.5
#: Seconds on either side of its core that an event may last; the lobes of a 1 Hz high-pass fit.
LONGEST_REACH = 1.1
#: An event ends where what its core predicts falls below this share of the typical height.
FADED = 0.02
#: Or below this share of the ongoing activity at its sensors.
FADED_IN_NOISE = 0.15
#: How much of an event's own deviation from the usual shape is kept, at the least. More removes
#: more of each blink, and more of the background under it.
OWN_SHAPE = 0.9
#: A blink has the maps of the lid, the eyeball and the rebound.
MOST_MAPS = 3
#: A further map must have this many times the energy of the best in the ± average, which the
#: differences between blinks inflate.
FURTHER_MAP_MARGIN = 0.9
#: That margin grows by this, over the same ratio for the first map.
FURTHER_MAP_DOUBT = 15.0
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
#: An eye movement is this many times the ongoing activity, and a blink half as many.
EYE_PROMINENCE = 4.5
#: In Hz. The median frequency of blinks is lower.
LID_FREQUENCY = 4.5
#: Events this many times the ongoing activity count, even if too few to be significant.
TOWERING = 8.0
#: A rhythm's spectrum is narrower than this share of its frequency.
NARROW_BAND = 0.23
#: Alpha that is active for more of the time is ongoing.
WAXING_SHARE = 0.25
#: The correlation with an EOG channel that flags a component whose map says nothing.
EOG_CORRELATION = 0.3
