"""A road layer, from OpenStreetMap or from drawn centrelines."""
