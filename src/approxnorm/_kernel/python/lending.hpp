// Lends our loops to SciPy's ufuncs, for the patch. Only module.cpp includes this.
#pragma once

#include "python/ufunc.hpp"

namespace approxnorm {
namespace {

// When our loop stands in SciPy's ufunc, NumPy passes it SciPy's data pointer instead of ours. So
// each replacement is a separate C function, which finds our data in its own slot of this list.
constexpr int replacement_count = 9;
std::atomic<Function *> replacements[replacement_count];

template <class T, int slot>
void replacement(char **data, const npy_intp *size, const npy_intp *strides, void *) {
    loop<T>(data, size, strides, replacements[slot].load());
}

template <class T, int... slots>
PyUFuncGenericFunction replacement_in(int slot, std::integer_sequence<int, slots...>) {
    const PyUFuncGenericFunction all[] = {replacement<T, slots>...};
    return all[slot];
}

const char loop_label[] = "approxnorm.loop";

PyObject *detach_loop(PyObject *, PyObject *args) {
    PyUFuncObject *ours;
    int type;
    if (!PyArg_ParseTuple(args, "O!C", &PyUFunc_Type, &ours, &type))
        return nullptr;
    if (ours->functions != loops || ours->nin != 1)
        return PyErr_Format(PyExc_TypeError, "expected one of the kernel's ufuncs of x alone");
    auto *function = static_cast<Function *>(ours->data[0]);
    constexpr auto slots = std::make_integer_sequence<int, replacement_count>();
    for (int slot = 0; slot < replacement_count; ++slot) {
        Function *held = nullptr;
        // A thread may be in the loop at any later time, so the ufunc is never freed.
        if (replacements[slot].compare_exchange_strong(held, function))
            Py_INCREF(ours);
        else if (held != function)
            continue;
        const PyUFuncGenericFunction found =
            type == 'f' ? replacement_in<float>(slot, slots) : replacement_in<double>(slot, slots);
        return PyCapsule_New(reinterpret_cast<void *>(found), loop_label, nullptr);
    }
    return PyErr_Format(PyExc_RuntimeError, "the kernel has no room for another loop");
}

PyObject *swap_loop(PyObject *, PyObject *args) {
    PyUFuncObject *ufunc;
    int type;
    PyObject *capsule;
    if (!PyArg_ParseTuple(args, "O!CO", &PyUFunc_Type, &ufunc, &type, &capsule))
        return nullptr;
    const auto given =
        reinterpret_cast<PyUFuncGenericFunction>(PyCapsule_GetPointer(capsule, loop_label));
    if (!given)
        return nullptr;
    const int number = type == 'f' ? NPY_FLOAT : NPY_DOUBLE, signature[] = {number, number};
    PyUFuncGenericFunction old = nullptr;
    if (ufunc->nin != 1 || ufunc->nout != 1 ||
        PyUFunc_ReplaceLoopBySignature(ufunc, given, signature, &old) < 0)
        return PyErr_Format(PyExc_ValueError, "%R has no loop '%c->%c' to replace", ufunc, type,
                            type);
    return PyCapsule_New(reinterpret_cast<void *>(old), loop_label, nullptr);
}

} // namespace
} // namespace approxnorm
