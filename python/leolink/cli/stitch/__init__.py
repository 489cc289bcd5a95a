"""What `leolink stitch` reads from a recording, and what it prints and draws."""
