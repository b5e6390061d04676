from .search import plot_search as plot_search
from .sensors.graph import plot_operator as plot_operator
