"""What lies between the taps.

A further piece is one file here, and one entry in ``registry``. A size that no other piece has is also a rig key.
"""
