"""Many recordings, each into a folder of its own."""
