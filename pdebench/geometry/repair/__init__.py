"""From what a file or an array holds to a sound mesh or cloud."""
