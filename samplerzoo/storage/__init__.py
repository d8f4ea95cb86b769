"""Files out: saved results, and writes that cannot leave half a file."""
