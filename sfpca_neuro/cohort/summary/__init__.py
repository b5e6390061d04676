"""What describes a whole cohort: its table, its matched components, and their report."""
