// Calls a ufunc's loop without NumPy's machinery, which costs more than a few values do.
// For module.cpp alone.
#pragma once

#include "ufunc.hpp"

#include <cmath>

namespace approxnorm {
namespace {

bool read_number(PyObject *object, double &value) {
    if (PyFloat_Check(object)) {
        value = PyFloat_AS_DOUBLE(object);
        return true;
    }
    if (!PyLong_CheckExact(object))
        return false;
    int overflow;
    value = double(PyLong_AsLongLongAndOverflow(object, &overflow));
    // A larger integer may have been rounded.
    return !overflow && std::abs(value) < 0x1p53;
}

// Small enough that keeping the GIL costs other threads a few microseconds at most.
bool is_small_plain_array(PyObject *object) {
    auto *array = reinterpret_cast<PyArrayObject *>(object);
    return PyArray_CheckExact(object) && PyArray_TYPE(array) == NPY_DOUBLE &&
           PyArray_ISCARRAY_RO(array) && PyArray_NDIM(array) > 0 && PyArray_SIZE(array) <= 4096;
}

Strided contiguous(PyObject *array) {
    return {PyArray_BYTES(reinterpret_cast<PyArrayObject *>(array)), sizeof(double)};
}

PyObject *call_directly(PyObject *, PyObject *const *args, Py_ssize_t count) {
    if (count != 4)
        return PyErr_Format(PyExc_TypeError, "expected a ufunc, x, loc and scale");
    const auto *ufunc = reinterpret_cast<PyUFuncObject *>(args[0]);
    double x, loc, scale;
    if (!Py_IS_TYPE(args[0], &PyUFunc_Type) || ufunc->functions != loops ||
        !read_number(args[2], loc) || !read_number(args[3], scale) || scale < 0)
        Py_RETURN_NONE;
    const Function &function = *static_cast<const Function *>(ufunc->data[0]);

    if (read_number(args[1], x)) {
        PyObject *scalar = PyArrayScalar_New(Double);
        if (scalar)
            function.run<double>(constant(x), constant(loc), constant(scale),
                                 constant(PyArrayScalar_VAL(scalar, Double)), 1);
        return scalar;
    }
    if (!is_small_plain_array(args[1]))
        Py_RETURN_NONE;
    auto *array = reinterpret_cast<PyArrayObject *>(args[1]);
    PyObject *result = PyArray_SimpleNew(PyArray_NDIM(array), PyArray_DIMS(array), NPY_DOUBLE);
    if (result)
        function.run<double>(contiguous(args[1]), constant(loc), constant(scale),
                             contiguous(result), PyArray_SIZE(array));
    return result;
}

} // namespace
} // namespace approxnorm
