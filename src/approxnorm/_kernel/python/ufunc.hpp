// The data of one of our ufuncs, and the loops that NumPy calls. Only module.cpp includes this.
#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#define NPY_NO_DEPRECATED_API NPY_2_0_API_VERSION
#define NPY_TARGET_VERSION NPY_2_0_API_VERSION
#include <numpy/arrayobject.h>
#include <numpy/arrayscalars.h>
#include <numpy/ufuncobject.h>

#include <string>
#include <tuple>

#include "runtime/loop.hpp"

namespace approxnorm {
namespace {

// Python refuses a plain number outside [low, high] as the operand at this position.
struct Range {
    double position, low, high;
};

// Everything a ufunc points to. The ufunc owns it.
struct Function {
    std::tuple<Loop<double>, Loop<float>> loops;
    std::string name, doc;
    int operand_count;
    std::vector<Range> ranges;
    // NumPy reads these two. float64 comes first, or small integers would go to the float32 loop.
    std::string types =
        std::string(operand_count + 1, NPY_DOUBLE) + std::string(operand_count + 1, NPY_FLOAT);
    void *loop_data[2] = {this, this};
};

template <class T>
void loop(char **data, const npy_intp *size, const npy_intp *strides, void *own) {
    const Function &function = *static_cast<const Function *>(own);
    Arrays arrays;
    const int count = arrays.count = function.operand_count;
    for (int k = 0; k < count; ++k)
        arrays.in[k] = {data[k], strides[k]};
    arrays.out = {data[count], strides[count]};
    std::get<Loop<T>>(function.loops)(arrays, *size);
}

PyUFuncGenericFunction loops[] = {loop<double>, loop<float>};

} // namespace
} // namespace approxnorm
