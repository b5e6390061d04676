"""Running jobs: a folder for each recording, what is up to date in it, and the workers."""
