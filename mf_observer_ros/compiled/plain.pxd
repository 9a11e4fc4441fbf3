cdef extern from *:
    """
    static int mf_retain(PyObject *held, void *unused) { Py_INCREF(held); return 0; }
    static int mf_release(PyObject *held, void *unused) { Py_DECREF(held); return 0; }

    /* A compiled object's attributes all lie in its struct, so copy that. */
    static inline PyObject *mf_copied(PyObject *part) {
        PyTypeObject *type = Py_TYPE(part);
        PyObject *none = PyTuple_New(0), *copy = none ? type->tp_new(type, none, NULL) : NULL;
        Py_XDECREF(none);
        if (!copy) return NULL;
        if (type->tp_traverse) type->tp_traverse(part, mf_retain, NULL);
        if (type->tp_traverse) type->tp_traverse(copy, mf_release, NULL);
        memcpy(copy + 1, part + 1, type->tp_basicsize - sizeof(PyObject));
        return copy;
    }

    #define mf_are_equal(a, b, length) (!memcmp(a, b, (length) * sizeof(double)))
    static inline double mf_max(double a, double b) { return b > a ? b : a; }
    static inline double mf_min(double a, double b) { return b < a ? b : a; }
    """
    object copied "mf_copied"(object part)
    bint are_equal "mf_are_equal"(double *, double *, int)

    # The built-ins, for doubles. Cython would take their results for Python objects.
    double max "mf_max"(double, double)
    double min "mf_min"(double, double)
    double abs "fabs"(double)
