// The Python module: makes ufuncs from coefficients. _kernel.pyi documents each function.
// Our headers include Python.h, which must come before the standard headers.
#include "python/direct.hpp"
#include "python/joint.hpp"
#include "python/lending.hpp"
#include "python/ufunc.hpp"

#include <memory>

namespace approxnorm {
namespace {

struct Methods {
    Method<double> in_double;
    Method<float> in_float;
};

const char method_label[] = "approxnorm.method";
const char function_label[] = "approxnorm.function";

template <class T, const char *label> PyObject *to_capsule(std::unique_ptr<T> owned) {
    PyObject *capsule = PyCapsule_New(owned.get(), label, [](PyObject *self) {
        delete static_cast<T *>(PyCapsule_GetPointer(self, label));
    });
    if (capsule)
        owned.release();
    return capsule;
}

template <class Make> PyObject *translating_errors(Make make) {
    try {
        return make();
    } catch (const std::bad_alloc &) {
        return PyErr_NoMemory();
    } catch (const std::exception &error) {
        return PyErr_Format(PyExc_ValueError, "%s", error.what());
    }
}

template <class Item> std::vector<Item> unpack(const char *bytes, Py_ssize_t size) {
    std::vector<Item> items(size / sizeof(Item));
    std::copy_n(bytes, items.size() * sizeof(Item), reinterpret_cast<char *>(items.data()));
    return items;
}

PyObject *make_method(PyObject *, PyObject *args) {
    const char *family, *wide, *narrow;
    Py_ssize_t wide_size, narrow_size;
    if (!PyArg_ParseTuple(args, "sy#y#", &family, &wide, &wide_size, &narrow, &narrow_size))
        return nullptr;
    return translating_errors([&] {
        return to_capsule<Methods, method_label>(
            std::make_unique<Methods>(Methods{{family, unpack<double>(wide, wide_size)},
                                              {family, unpack<double>(narrow, narrow_size)}}));
    });
}

PyObject *make_ufunc(PyObject *, PyObject *args) {
    PyObject *method;
    const char *name, *doc, *inner, *log_form, *ranges = nullptr;
    Py_ssize_t ranges_size = 0;
    Signature s;
    double argument_factor, result_factor;
    if (!PyArg_ParseTuple(args, "Osssiiiiiiidds|y#", &method, &name, &doc, &inner,
                          &s.argument_count, &s.has_loc_and_scale, &s.has_remainder, &s.points,
                          &s.lower, &s.upper, &s.result, &argument_factor, &result_factor,
                          &log_form, &ranges, &ranges_size))
        return nullptr;
    const int count = s.argument_count + 2 * s.has_loc_and_scale + s.has_remainder;
    if (count > most_operands)
        return PyErr_Format(PyExc_ValueError, "the kernel takes at most %d operands",
                            most_operands);
    const auto *methods = static_cast<Methods *>(PyCapsule_GetPointer(method, method_label));
    if (!methods)
        return nullptr;
    return translating_errors([&]() -> PyObject * {
        const Loop wide(methods->in_double, inner, s, argument_factor, result_factor, log_form);
        const Loop narrow(methods->in_float, inner, s, argument_factor, result_factor, log_form);
        if (!wide.exists())
            throw std::invalid_argument("the family '" + methods->in_double.family +
                                        "' has no function '" + inner + "' in the kernel");
        auto *function =
            new Function{{wide, narrow}, name, doc, count, unpack<Range>(ranges, ranges_size)};
        PyObject *owner = to_capsule<Function, function_label>(std::unique_ptr<Function>(function));
        if (!owner)
            return nullptr;
        PyObject *ufunc = PyUFunc_FromFuncAndData(
            loops, function->loop_data, function->types.data(), narrow.exists() ? 2 : 1, count, 1,
            PyUFunc_None, function->name.c_str(), function->doc.c_str(), 0);
        if (ufunc)
            reinterpret_cast<PyUFuncObject *>(ufunc)->obj = owner;
        else
            Py_DECREF(owner);
        return ufunc;
    });
}

// The arguments are the method "full", and a tuple of those that `run` takes.
template <PyObject *(*run)(const void *, PyObject *)>
PyObject *by_method(PyObject *, PyObject *args) {
    PyObject *method, *rest;
    if (!PyArg_ParseTuple(args, "OO!", &method, &PyTuple_Type, &rest))
        return nullptr;
    const auto *methods = static_cast<Methods *>(PyCapsule_GetPointer(method, method_label));
    return methods ? run(methods->in_double.coefficients.get(), rest) : nullptr;
}

PyObject *targets(PyObject *, PyObject *) {
    PyObject *found = PyDict_New();
    for (const Target *target : supported_targets()) {
        PyObject *instructions = found ? PyUnicode_FromString(target->instructions) : nullptr;
        if (!instructions || PyDict_SetItemString(found, target->name, instructions) < 0)
            Py_CLEAR(found);
        Py_XDECREF(instructions);
    }
    return found;
}

PyObject *set_target(PyObject *, PyObject *name) {
    const auto supported = supported_targets();
    for (std::size_t k = 0; k < supported.size(); ++k) {
        if (PyUnicode_Check(name) &&
            PyUnicode_CompareWithASCIIString(name, supported[k]->name) == 0) {
            active_target = k;
            Py_RETURN_NONE;
        }
    }
    return PyErr_Format(PyExc_ValueError, "this CPU cannot run the target %R", name);
}

PyObject *set_thread_limit(PyObject *, PyObject *args) {
    int limit;
    if (!PyArg_ParseTuple(args, "i", &limit))
        return nullptr;
    threads::limit = limit;
    Py_RETURN_NONE;
}

PyObject *set_own_thread_limit(PyObject *, PyObject *args) {
    int limit;
    if (!PyArg_ParseTuple(args, "i", &limit))
        return nullptr;
    return PyLong_FromLong(std::exchange(threads::own_limit, limit));
}

PyMethodDef functions[] = {
    {"make_method", make_method, METH_VARARGS, nullptr},
    {"make_ufunc", make_ufunc, METH_VARARGS, nullptr},
    {"call_directly", reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(call_directly)),
     METH_FASTCALL, nullptr},
    {"has_sizes_within", has_sizes_within, METH_VARARGS, nullptr},
    {"factorise", by_method<factorise_boxes>, METH_VARARGS, nullptr},
    {"sum_products", by_method<sum_chains>, METH_VARARGS, nullptr},
    {"propose", by_method<propose_points>, METH_VARARGS, nullptr},
    {"sweep", by_method<sweep_rows>, METH_VARARGS, nullptr},
    {"detach_loop", detach_loop, METH_VARARGS, nullptr},
    {"swap_loop", swap_loop, METH_VARARGS, nullptr},
    {"targets", targets, METH_NOARGS, nullptr},
    {"set_target", set_target, METH_O, nullptr},
    {"set_thread_limit", set_thread_limit, METH_VARARGS, nullptr},
    {"set_own_thread_limit", set_own_thread_limit, METH_VARARGS, nullptr},
    {nullptr, nullptr, 0, nullptr},
};

PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, "approxnorm._kernel", {}, -1, functions, {}, {}, {}, {}};

} // namespace
} // namespace approxnorm

PyMODINIT_FUNC PyInit__kernel() {
    if (PyArray_ImportNumPyAPI() < 0 || PyUFunc_ImportUFuncAPI() < 0)
        return nullptr;
    if (!approxnorm::threads::add_fork_handlers())
        return PyErr_NoMemory();
    approxnorm::active_target = approxnorm::supported_targets().size() - 1;
    PyObject *module = PyModule_Create(&approxnorm::definition);
#ifdef Py_GIL_DISABLED
    // Settings are atomic, and coefficients and ufuncs never change once they are made.
    if (module && PyUnstable_Module_SetGIL(module, Py_MOD_GIL_NOT_USED) < 0)
        Py_CLEAR(module);
#endif
    return module;
}
