"""From raw peak areas to a conformity statement on a routine sample."""

import measurand as ms

data = ms.datasets.load("vitamin_b3").query("analyte == 'nicotinamide'")
line = ms.Calibration("area ~ conc", unit="mg/L")
profile = ms.AccuracyProfile(line, data, role="role", series="day", acceptance=0.25).fit()
print(profile.summary().verdict)

# A routine sample with a peak area of 180, measured beside the standards of day 3.
result = profile.calibrations[3].inverse(180.0).value
specification = ms.Conformity(lower=2.0, unit="mg/L")
print(specification.assess(result, profile.uncertainty_function()).statement())
