"""The empirical constants of the default EEG fit and of the labels, each with its reason.

They are read as ``constants.NAME`` when they are used, so that ``python -m benchmarks constants``
can halve and double each. Tolerances, block sizes and physical facts stay with their code.
"""

# The search for events. Energies are in units of the background's along the same direction.

#: In Hz. Each holds one kind of event, and the last any brief one. Their windows overlap.
BANDS = ((0.3, 4), (1, 9), (5, 12), (9, 17), (14, 28), (22, 46), (40, 100), (3, 26))
#: Ripples and fast ripples, which only implanted electrodes see.
IMPLANTED_BANDS = ((80, 250), (200, 500))
#: A covariance is trusted in one direction for this many samples; the rest are shrunk.
SAMPLES_PER_DIRECTION = 6.0
#: Times the median variance, added in every direction: the faintest hold only sensor noise.
SHRINKAGE = 0.05
#: Moments louder than all but this share of Gaussian noise are scaled down, to tame glitches.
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
#: What it counts on its own, for the last place only: a single blink beats doubtful repeats.
LONE_WEIGHT = 0.35
#: Seconds, up to which the largest event counts in full, since repeats cannot be expected.
SHORT_RECORDING = 20.0
#: Seconds, below which there is no background to speak of: the covariance is shrunk all the way,
#: and the fit is the paper's.
SHORTEST_BACKGROUND = 3.0
#: Two candidates are one source if the cosine of their whitened maps is higher.
SAME_SOURCE = 0.7
#: Slower events at the same times go before the best, if they have this share of its score.
RIVAL_SCORE = 0.5
#: Events are locked to an earlier component's if they coincide this share of the way from chance
#: to always. They are then its echoes if it has this many times their whitened energy, or this
#: many times their energy at the sensors.
ECHO_SHARE = 0.5
ECHO_RATIO = 2.0
ECHO_SIZE = 8.0
#: Locked or not, an event is no evidence beside one with this many times its whitened energy.
DROWNING_RATIO = 100.0

#: The spread, between draws of noise, of the root of the best score in a minute or more, and for
#: how many draws that knowledge counts. It was measured on surrogates of the tuning recordings.
NOISE_SPREAD = 0.07
NOISE_SPREAD_WEIGHT = 8.0

# From a candidate to a component.

#: A component takes frequencies down to its band's lower edge over this, and slower ones only as
#: far as its events predict them. Otherwise the spikes of the eye muscles would take the blinks.
SLOWER_REACH = 4.0
#: The least energy of a detected event. Gaussian noise reaches it about once a minute.
DETECTION_THRESHOLD = 8.0
#: An event must also reach this share of the typical height: in clean data, less is leakage.
LEAST_HEIGHT = 0.22
#: A detection is another source's if the direction holds less than this share of it. More would
#: cancel the blinks whose map is unusual.
LEAST_PURITY = 0.08
#: The typical height is sought downwards from this rank, so that a few giants do not set it.
TYPICAL_RANK = 5
#: The part of an event above this share of the typical height predicts the rest of it.
CORE_HEIGHT = 0.15
#: Of the core's highest power density: where it has less, it predicts nothing.
RESPONSE_RIDGE = 0.001
#: At each frequency, this many times the power that chance gives a prediction is taken off it.
RESPONSE_DOUBT = 1.5
#: Seconds on either side of its core that an event may last; the lobes of a 1 Hz high-pass fit.
LONGEST_REACH = 1.1
#: An event ends where what its core predicts falls below this share of the typical height.
FADED = 0.02
#: Or below this share of the ongoing activity at its sensors, or the error of the average event.
FADED_IN_NOISE = 0.15
#: Seconds over which that is judged, so that a zero crossing does not end an event.
FADING_TIME = 0.15
#: Seconds over which the core of an event comes up from zero.
SHORTEST_TAPER = 0.08
#: How much of an event's own deviation from the usual shape is kept, at the least. More removes
#: more of each blink, and more of the background under it.
OWN_SHAPE = 0.9
#: A map is fitted with each frequency divided by the background's power there, to this power.
MAP_WHITENING = 0.5
#: A blink has the maps of the lid, the eyeball and the rebound.
MOST_MAPS = 3
#: A further map must have this many times the energy of the best in the ± average, which the
#: differences between blinks inflate.
FURTHER_MAP_MARGIN = 0.9
#: That margin grows by this, over the same ratio for the first map.
FURTHER_MAP_DOUBT = 15.0
#: Over this many seconds, an event may exceed what its strongest sensors show by this many
#: deviations of the background. More is some glitch that the filter has magnified.
BOUND_TIME = 0.3
BOUND_MARGIN = 1.0
#: The share of a source's energy that is given up to divide its degrees of freedom by e.
SMOOTHING_PRICE = 0.001
#: In Hz. In data without a high-pass, what is slower between the events is drift.
DRIFT_FREQUENCY = 0.5
#: Seconds before and after an event that say little of the drift: a blink has a slow tail.
DRIFT_MARGINS = (0.1, 0.4)

# Labels.

#: A map is the eyes' if it is this many times as large near them as far from them.
OCULAR_CONTRAST = 3.0
#: An eye artefact is this many times the ongoing activity. Frontal brain waves are smaller.
EYE_PROMINENCE = 5.4
#: Repeated events that are slower than this, in Hz, need less: the first figure if they point
#: both ways, and the second if all point one way, as blinks do.
LID_FREQUENCY = 4.5
LID_PROMINENCES = (4.5, 2.4)
#: An eye artefact has this share of its energy below 12 Hz.
EYE_SLOW_SHARE = 0.6
#: A saccade is a step that begins with a spike, which puts this share of its energy above 20 Hz.
SACCADE_SPIKE = 0.12
#: The correlation with an EOG channel that flags a component whose map says nothing.
EOG_CORRELATION = 0.3
#: Muscle has this share of its energy above 20 Hz.
MUSCLE_SHARE = 0.5
#: A map is one sensor's if no other reaches this share of it; a source in the head spreads more.
SINGLE_CHANNEL = 0.3
