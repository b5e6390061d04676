"""The tuned constants of the fMRI fit, each with its reason.

They are read as ``fmri_constants.NAME`` when they are used, so that a benchmark can halve and
double each. Tolerances, iteration limits, block sizes and the extent of grids stay with their code.
"""

#: Of the intensity of bright voxels. The edge of the brain is sought between air and this.
TISSUE_LEVEL = 0.4
#: A signal is global if this share of the voxels follows it. Of noise, half would.
GLOBAL_SHARE = 0.75

# The start, and the number of components.

#: The voxels are averaged in about this many cells, which in a human brain are 5 mm wide.
POOLED_CELLS = 10_000
#: A frequency with less than this share of the mean power was filtered out, and is not counted.
PASSED_POWER = 0.05
#: With n_components="auto", an eigenvalue counts if it is this many times the edge of the noise.
NETWORK_MARGIN = 1.1

# Backfitting.

#: Each round renews the adaptive weights. The first and the last also search for α and λ.
JOINT_ROUNDS = 5
#: Two components are one if the cosines of their time courses and of their maps, added in
#: quadrature, reach this.
SAME_COMPONENT = 0.9
#: The haemodynamic response is spread over this many millimetres, and is slower than this many Hz.
#: "auto" smooths at least that much: the noise is correlated too, so data alone ask for too little.
POINT_SPREAD = 2.8
BOLD_BAND = 0.15
#: The power of the adaptive lasso's weights on maps. Steeper ones cut off the rims of blobs.
MAP_WEIGHT_POWER = 2.0
#: The highest threshold of a map, as a share of its peak. In a real brain the other networks pass
#: for noise, and the criterion alone would keep little but the peak.
HIGHEST_CUT = 0.6
