from .simulated_eeg import SimulatedEEG as SimulatedEEG
from .simulated_eeg import simulate_eeg as simulate_eeg
from .simulated_fmri import simulate_fmri as simulate_fmri
from .uci import read_uci_eeg as read_uci_eeg
from .uci_download import fetch_uci_eeg as fetch_uci_eeg
