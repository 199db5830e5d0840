"""What a baseline remembers of its table (`profile.py`), and holding new data to that (`precedent.py`)."""
