"""What a ground station puts around the receiver: tuning, live input, outputs and reports."""
