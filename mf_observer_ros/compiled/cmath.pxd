# Stands in for Python's `math`.
cdef extern from "math.h":
    const double inf "INFINITY"
    const double nan "NAN"
    double copysign(double, double)
    double cos(double)
    double exp(double)
    long long floor(double)
    double ldexp(double, int)
    double log(double)
    double pow(double, double)
    double sin(double)
    double sqrt(double)
    double tanh(double)
    bint isfinite(double)
    bint isnan(double)
