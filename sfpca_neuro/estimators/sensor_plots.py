"""The plotting methods of the SFPCA estimator."""


class SensorPlots:
    """Figures of a fitted :class:`SFPCA`; Matplotlib is loaded when the first is drawn."""
