cdef enum:
    JOINTS = 100
    FAMILIES = 2
    RUNGS = 8
    PAIRS = 7
    ORDERS = 3
    STATES = 4
    WINDOW = 512
    DIFFERENCED = 17
    TERMS = 5
    INTEGRANDS = 6
    HELD = 3
    FIRST = 6
    LAGS = 12
    STEPS = 48
    EXTENDED = 10
