"""US units in metric ones. All are exact by definition."""

METRES_A_FOOT = 0.3048
MM_AN_INCH = 25.4
KM_A_MILE = 1.609344
M3_A_MILLION_GALLONS = 3785.411784
