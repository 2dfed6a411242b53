// Calls a ufunc's loop without NumPy's machinery, which costs more than a few values do.
// Only module.cpp includes this.
#pragma once

#include "python/ufunc.hpp"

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

bool is_plain_array(PyObject *object) {
    auto *array = reinterpret_cast<PyArrayObject *>(object);
    return PyArray_CheckExact(object) && PyArray_TYPE(array) == NPY_DOUBLE &&
           PyArray_ISCARRAY_RO(array);
}

// Small enough that keeping the GIL costs other threads a few microseconds at most.
bool is_small_plain_array(PyObject *object) {
    auto *array = reinterpret_cast<PyArrayObject *>(object);
    return is_plain_array(object) && PyArray_NDIM(array) > 0 && PyArray_SIZE(array) <= 4096;
}

Strided constant(double &value) { return {reinterpret_cast<char *>(&value), 0}; }
Strided contiguous(PyArrayObject *array) { return {PyArray_BYTES(array), sizeof(double)}; }

// A number, a flat list or tuple of numbers, or a small float64 array.
class Operand {
  public:
    PyArrayObject *array = nullptr; // owned; null for a number
    double number = 0;

    Operand() = default;
    Operand(const Operand &) = delete;
    ~Operand() { Py_XDECREF(array); }

    // Returns false if the object is none of those, or if a Python error has been set.
    bool read(PyObject *object) {
        if (read_number(object, number))
            return true;
        if (PyList_CheckExact(object) || PyTuple_CheckExact(object))
            return read_items(object);
        if (is_small_plain_array(object))
            array = reinterpret_cast<PyArrayObject *>(Py_NewRef(object));
        return array;
    }

    Strided values() { return array ? contiguous(array) : constant(number); }

  private:
    bool read_items(PyObject *sequence) {
        // Without the GIL another thread could change a list, but not this copy.
        PyObject *items = PySequence_Tuple(sequence);
        if (!items)
            return false;
        npy_intp size = PyTuple_GET_SIZE(items);
        array = reinterpret_cast<PyArrayObject *>(PyArray_SimpleNew(1, &size, NPY_DOUBLE));
        bool plain = array;
        for (npy_intp i = 0; plain && i < size; ++i)
            plain = read_number(PyTuple_GET_ITEM(items, i),
                                static_cast<double *>(PyArray_DATA(array))[i]);
        Py_DECREF(items);
        return plain;
    }
};

PyObject *call_directly(PyObject *, PyObject *const *args, Py_ssize_t count) {
    if (count != 4 || !PyUnicode_Check(args[1]) || !PyTuple_Check(args[3]))
        return PyErr_Format(PyExc_TypeError, "expected a table, a name, a method and operands");
    // Python would take longer over these two look-ups than the kernel takes over one value.
    PyObject *by_method = PyDict_GetItemWithError(args[0], args[1]);
    PyObject *found = by_method && PyUnicode_CheckExact(args[2])
                          ? PyDict_GetItemWithError(by_method, args[2])
                          : nullptr;
    const auto *ufunc = reinterpret_cast<PyUFuncObject *>(found);
    if (!found || !Py_IS_TYPE(found, &PyUFunc_Type) || ufunc->functions != loops ||
        PyTuple_GET_SIZE(args[3]) != ufunc->nin)
        Py_RETURN_NONE;
    const Function &function = *static_cast<const Function *>(ufunc->data[0]);

    Operand operands[most_operands];
    Arrays arrays;
    arrays.count = ufunc->nin;
    PyArrayObject *shaped = nullptr;
    // The first operand is the likeliest to be a list, so it is converted only if the rest qualify.
    for (int k = ufunc->nin - 1; k >= 0; --k) {
        Operand &operand = operands[k];
        if (!operand.read(PyTuple_GET_ITEM(args[3], k)))
            return PyErr_Occurred() ? nullptr : Py_NewRef(Py_None);
        for (const Range &range : function.ranges)
            if (k == range.position && !operand.array &&
                (operand.number < range.low || operand.number > range.high))
                Py_RETURN_NONE;
        if (operand.array && shaped && !PyArray_SAMESHAPE(operand.array, shaped))
            Py_RETURN_NONE;
        shaped = operand.array ? operand.array : shaped;
        arrays.in[k] = operand.values();
    }

    PyObject *result =
        shaped ? PyArray_SimpleNew(PyArray_NDIM(shaped), PyArray_DIMS(shaped), NPY_DOUBLE)
               : PyArrayScalar_New(Double);
    if (!result)
        return nullptr;
    arrays.out = shaped ? contiguous(reinterpret_cast<PyArrayObject *>(result))
                        : constant(PyArrayScalar_VAL(result, Double));
    std::get<Loop<double>>(function.loops)(arrays, shaped ? PyArray_SIZE(shaped) : 1);
    return result;
}

PyObject *has_sizes_within(PyObject *, PyObject *args) {
    PyObject *object;
    double least, most, number;
    if (!PyArg_ParseTuple(args, "Odd", &object, &least, &most))
        return nullptr;
    const Usual usual = {-most, most, least, false};
    if (read_number(object, number))
        return PyBool_FromLong(are_usual<double>(usual, constant(number), 1));
    auto *array = reinterpret_cast<PyArrayObject *>(object);
    return PyBool_FromLong(is_plain_array(object) &&
                           are_usual<double>(usual, contiguous(array), PyArray_SIZE(array)));
}

} // namespace
} // namespace approxnorm
