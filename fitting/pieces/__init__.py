"""What lies between the taps. A further piece is one file here, and one entry in ``registry``."""
