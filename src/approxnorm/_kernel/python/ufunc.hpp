// What a ufunc of ours holds, and the loops through which NumPy calls it. For module.cpp alone.
#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#define NPY_NO_DEPRECATED_API NPY_2_0_API_VERSION
#define NPY_TARGET_VERSION NPY_2_0_API_VERSION
#include <numpy/arrayobject.h>
#include <numpy/arrayscalars.h>
#include <numpy/ufuncobject.h>

#include <optional>
#include <string>
#include <tuple>

#include "runtime/loop.hpp"

namespace approxnorm {
namespace {

// Everything a ufunc points to. The ufunc owns it.
struct Function {
    // A relative of the normal has no float32 loop.
    std::tuple<std::optional<Loop<double>>, std::optional<Loop<float>>> loops;
    std::string name, doc;
    int operand_count;
    bool is_interval, has_shapes;
    // NumPy reads these two. float64 comes first, or small integers would go to the float32 loop.
    std::string types =
        std::string(operand_count + 1, NPY_DOUBLE) + std::string(operand_count + 1, NPY_FLOAT);
    void *loop_data[2] = {this, this};

    template <class T> void run(const Arrays &arrays, npy_intp n) const {
        (*std::get<std::optional<Loop<T>>>(loops))(arrays, n);
    }

    template <class T>
    void run(Strided x, Strided loc, Strided scale, Strided out, npy_intp n) const {
        run<T>({x, loc, scale, out}, n);
    }
};

template <class T> Strided constant(T &value) { return {reinterpret_cast<char *>(&value), 0}; }

template <class T>
void loop(char **data, const npy_intp *size, const npy_intp *strides, void *own) {
    const Function &function = *static_cast<const Function *>(own);
    const auto operand = [&](int k) { return Strided{data[k], strides[k]}; };
    T zero = 0, one = 1;
    if (function.has_shapes) {
        const int last = function.operand_count;
        const Strided second = last == 5 ? operand(2) : Strided{};
        function.run<T>({operand(0),
                         operand(last - 2),
                         operand(last - 1),
                         operand(last),
                         {},
                         {operand(1), second}},
                        *size);
    } else if (function.is_interval)
        function.run<T>({operand(0), operand(2), operand(3), operand(4), operand(1)}, *size);
    else if (function.operand_count == 4)
        function.run<T>({operand(0), operand(1), operand(2), operand(4), operand(3)}, *size);
    else if (function.operand_count == 3)
        function.run<T>(operand(0), operand(1), operand(2), operand(3), *size);
    else
        function.run<T>(operand(0), constant(zero), constant(one), operand(1), *size);
}

PyUFuncGenericFunction loops[] = {loop<double>, loop<float>};

} // namespace
} // namespace approxnorm
