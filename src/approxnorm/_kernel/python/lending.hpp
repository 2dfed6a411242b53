// Lends our loops to SciPy's ufuncs, for the patch. Only module.cpp includes this.
#pragma once

#include "python/ufunc.hpp"

namespace approxnorm {
namespace {

// When our loop stands in SciPy's ufunc, NumPy passes it SciPy's data pointer instead of ours. So
// each replacement is a separate C function, which finds our data in its own slot of this list.
constexpr int replacement_count = 18;

struct Replacement {
    std::atomic<Function *> ours;
    std::atomic<PyUFuncGenericFunction> theirs;
    // The inputs for which SciPy's loop reports no error.
    Usual usual;
};
Replacement replacements[replacement_count];

// The arguments of a call of SciPy's loop. That loop leaves no room for them in the smallest stack.
template <class T> struct Unusual {
    static constexpr npy_intp room = 32, strides[] = {sizeof(T), sizeof(T)};
    T values[room];
    char *arrays[2];
    npy_intp count;

    // Copies unusual inputs from the i-th on. Returns where to go on.
    [[gnu::noinline]] npy_intp gather(const Usual &usual, Strided in, npy_intp i, npy_intp n) {
        const KeepFloatFlags keep;
        for (count = 0; i < n && count < room; ++i) {
            const T x = values[count] = *reinterpret_cast<const T *>(in.data + i * in.stride);
            count += !(x >= usual.low && x <= usual.high && (std::abs(x) >= usual.least || x == 0));
        }
        // SciPy's loop advances these pointers.
        arrays[0] = arrays[1] = reinterpret_cast<char *>(values);
        return i;
    }
};

template <class T, int slot>
void replacement(char **data, const npy_intp *size, const npy_intp *strides, void *their_data) {
    const Replacement &lent = replacements[slot];
    // SciPy's loop warns or raises for an unusual input if `special.errstate` says so. It runs
    // first, as the output may overwrite the input.
    if (!are_usual<T>(lent.usual, {data[0], strides[0]}, *size)) {
        static thread_local Unusual<T> unusual;
        for (npy_intp i = 0; i < *size;) {
            i = unusual.gather(lent.usual, {data[0], strides[0]}, i, *size);
            if (unusual.count)
                lent.theirs.load()(unusual.arrays, &unusual.count, unusual.strides, their_data);
        }
    }
    loop<T>(data, size, strides, lent.ours.load());
}

template <int... slots>
PyUFuncGenericFunction replacement_in(int slot, std::integer_sequence<int, slots...>) {
    const PyUFuncGenericFunction all[] = {
        replacement<std::conditional_t<slots % 2 == 1, float, double>, slots>...};
    return all[slot];
}

const char loop_label[] = "approxnorm.loop";

// Null, with a Python error, if the ufunc has no loop from that type to itself.
const PyUFuncGenericFunction *place_of_loop(PyUFuncObject *ufunc, int type) {
    const char number = type == 'f' ? NPY_FLOAT : NPY_DOUBLE;
    for (int k = 0; k < ufunc->ntypes && ufunc->nin == 1 && ufunc->nout == 1; ++k)
        if (ufunc->types[2 * k] == number && ufunc->types[2 * k + 1] == number)
            return ufunc->functions + k;
    PyErr_Format(PyExc_ValueError, "%R has no loop '%c->%c' to replace", ufunc, type, type);
    return nullptr;
}

PyObject *detach_loop(PyObject *, PyObject *args) {
    PyUFuncObject *ours, *theirs;
    int type;
    Usual usual = {0, 0, 0, true};
    if (!PyArg_ParseTuple(args, "O!O!Cddd", &PyUFunc_Type, &ours, &PyUFunc_Type, &theirs, &type,
                          &usual.low, &usual.high, &usual.least))
        return nullptr;
    if (ours->functions != loops || ours->nin != 1)
        return PyErr_Format(PyExc_TypeError, "expected one of the kernel's ufuncs of x alone");
    const PyUFuncGenericFunction *original = place_of_loop(theirs, type);
    if (!original)
        return nullptr;
    auto *function = static_cast<Function *>(ours->data[0]);
    constexpr auto slots = std::make_integer_sequence<int, replacement_count>();
    // The odd slots are for float32.
    for (int slot = type == 'f'; slot < replacement_count; slot += 2) {
        Replacement &lent = replacements[slot];
        if (Function *held = nullptr; lent.ours.compare_exchange_strong(held, function)) {
            // A thread may be in the loop at any later time, so the ufunc is never freed.
            Py_INCREF(ours);
            lent.usual = usual;
        } else if (held != function) {
            continue;
        }
        const PyUFuncGenericFunction found = replacement_in(slot, slots);
        if (*original != found)
            lent.theirs = *original;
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
    if (!given || !place_of_loop(ufunc, type))
        return nullptr;
    const int number = type == 'f' ? NPY_FLOAT : NPY_DOUBLE, signature[] = {number, number};
    PyUFuncGenericFunction old = nullptr;
    PyUFunc_ReplaceLoopBySignature(ufunc, given, signature, &old);
    return PyCapsule_New(reinterpret_cast<void *>(old), loop_label, nullptr);
}

} // namespace
} // namespace approxnorm
