"""The empirical constants of the fMRI fit, each with its reason.

They are read as ``fmri_constants.NAME`` when they are used, so that a benchmark can halve and
double each.
"""

#: A signal is global if this share of the voxels follows it. Of noise, half would.
GLOBAL_SHARE = 0.75
#: The highest cut of a map, as a share of its peak. In a real brain the other networks pass for
#: noise, and the criterion alone would keep little but the peak.
HIGHEST_CUT = 0.6
