"""Figures as the paper prints them: RGB PSNR in dB, and shares of primitives in percent."""

BUNNY_PARAMETERS = (350_000, 750_000, 1_500_000, 3_000_000)
BUNNY = {
    "NeRV": (27.50, 30.36, 32.34, 33.46),
    "E-NeRV": (28.02, 31.18, 34.27, 37.31),
    "FFNeRV": (28.56, 31.45, 34.68, 37.46),
    "HNeRV": (27.81, 32.18, 35.05, 37.59),
    "The paper": (30.01, 32.08, 35.21, 37.64),
}

TRAINED_SCALES = (1, 2, 4)  # of Bunny at 3M parameters
MULTI_SCALE = {"NeRV-MR": (33.30, 33.46, 34.08), "SNeRV": (34.67, 33.64, 34.90), "The paper": (36.83, 37.93, 36.06)}
SCALES = {  # Bunny with 30,000 primitives: PSNR, and the share kept
    1: (37.39, 100.0),
    1.5: (38.75, 95.00),
    2: (38.31, 86.68),
    2.5: (37.14, 81.97),
    3: (36.12, 72.29),
    3.5: (35.35, 67.63),
    4: (36.62, 58.64),
    4.5: (33.52, 54.33),
    5: (34.70, 47.06),
    8: (32.61, 18.21),
}

# Changes of PSNR in percent. The first is from the averages on DAVIS, 31.09 and 31.54 dB.
WITHOUT_ODE, WITHOUT_TINT, WITHOUT_TINT_AND_GATE = -1.43, -0.63, -2.15
PLAIN, GROUPED, GROUPED_AND_TRAINED = (37.64, 27.59, 20.37), (37.64, 29.72, 19.32), (36.43, 38.21, 36.21)

INTERPOLATION = {  # of the frames between: FFNeRV's, then the paper's
    "camel": (13.89, 20.71),
    "blackswan": (14.50, 20.79),
    "bmx-trees": (15.11, 16.99),
}
