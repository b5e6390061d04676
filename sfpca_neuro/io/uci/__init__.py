"""Reading the UCI EEG Database: its trial files, in folders or nested archives."""
