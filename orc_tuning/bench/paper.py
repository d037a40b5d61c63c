"""The figures of Hejrati & Mattila. All but BASE_JOINT were measured on their real crane."""

# rho [s]; largest position error and RMS radial, vertical, lateral [mm]; largest orientation error [deg]
FIVE_POINTS = {
    "paper's ORC": (0.015, 9.0, 2.5, 3.2, 5.2, 0.55),
    "paper's VDC": (0.048, 30.0, 12.5, 25.0, 12.5, 1.78),
}
JOINT_RMS = {  # deg
    "paper's ORC": (0.07, 0.03, 0.06, 0.18, 0.19, 0.25),
    "paper's VDC": (0.14, 0.15, 0.12, 0.94, 1.38, 0.59),
}
STEADY_ERROR = {  # deg
    "paper's ORC": (0.04, None, None, 0.01, 0.02, 0.01),
    "paper's VDC": (0.13, None, None, 0.6, 0.7, 0.07),
}
# Their simulation: largest and RMS error [deg], RMS voltage [V]
BASE_JOINT = {
    "published": (0.6, 0.12, 0.44),
    "vdc": (1.88, 0.46, 0.34),
    "adsc": (0.53, 0.22, 0.74),
    "pd": (4.57, 1.04, 0.15),
}
PAYLOAD = {"0.6": (3.24, 0.15), "0.7": (3.6, 0.15), "0.8": (5.12, 0.17)}  # by m/s: RMS in mm and deg
PAYLOAD_PEAK = 20.0  # mm
GAINS = {70: 0.455, 90: 0.27, 100: 0.157}  # by per cent: total joint RMS, deg
