"""What comes from gr-satellites: its descriptions of satellites, and its rarer deframers."""
