// Runs the chains of many boxes, shared among threads. Only module.cpp includes this.
#pragma once

#include "python/ufunc.hpp"

#include <memory>

namespace approxnorm {
namespace {

// One of the arrays of _stats/joint/chain.py, whose lengths and indices that module vouches for.
template <class T, int type> struct Array {
    PyArrayObject *object = nullptr;

    // For the format "O&" of PyArg_ParseTuple.
    static int read(PyObject *given, void *to) {
        auto *array = reinterpret_cast<PyArrayObject *>(given);
        if (!PyArray_Check(given) || !PyArray_EquivTypenums(PyArray_TYPE(array), type) ||
            !PyArray_ISCARRAY_RO(array)) {
            PyErr_SetString(PyExc_TypeError, "an array has the wrong type, or is not contiguous");
            return 0;
        }
        static_cast<Array *>(to)->object = array;
        return 1;
    }

    std::ptrdiff_t length(int axis = 0) const { return PyArray_DIM(object, axis); }

    // The start of an entry along the first axis.
    T *operator[](std::ptrdiff_t k) const {
        return static_cast<T *>(PyArray_DATA(object)) + k * (PyArray_SIZE(object) / length());
    }
};

using Floats = Array<double, NPY_DOUBLE>;
using Integers = Array<std::int64_t, NPY_INT64>;
using BitPatterns = Array<std::uint64_t, NPY_UINT64>;

joint::Chain chain_at(Floats numbers, Integers places, std::ptrdiff_t k) {
    const int size = int(places.length(2));
    double *rest = numbers[k] + std::ptrdiff_t(size) * size;
    std::int64_t *step = places[k] + size;
    const int rank = int(*std::max_element(step, step + size)) + 1;
    const int used = size - int(std::count(step, step + size, -1));
    return {size,
            numbers[k],
            rest,
            rest + size,
            rest + 2 * size,
            rest + 3 * size,
            rest + 4 * size,
            rest + 5 * size,
            places[k],
            step,
            rank,
            used};
}

// Calls work(code, k, workspace) for each k below `count`, without the GIL. Each call costs as much
// as `cost` values of a ufunc, and needs room for `room` floats.
template <class Work>
PyObject *for_each_item(std::ptrdiff_t count, std::ptrdiff_t cost, std::size_t room, Work work) {
    const joint::Code &code = supported_targets()[active_target.load()]->joint;
    std::atomic<bool> has_failed{false};
    const auto run = [&](std::ptrdiff_t begin, std::ptrdiff_t end) {
        const std::unique_ptr<double[]> memory(new (std::nothrow) double[room + 8]);
        void *start = memory.get();
        std::size_t bytes = (room + 8) * sizeof(double);
        if (!start || !std::align(64, room * sizeof(double), start, bytes))
            return has_failed.store(true);
        for (std::ptrdiff_t k = begin; k < end; ++k)
            work(code, k, joint::Workspace{static_cast<double *>(start)});
    };
    const KeepFloatFlags keep;
    PyThreadState *state = PyEval_SaveThread();
    threads::share(count, run, cost);
    PyEval_RestoreThread(state);
    if (has_failed)
        return PyErr_NoMemory();
    Py_RETURN_NONE;
}

PyObject *separate_boxes(const void *coefficients, PyObject *args) {
    Floats limits, correlations, numbers;
    Integers matrices, places;
    int reorder;
    if (!PyArg_ParseTuple(args, "O&O&O&pO&O&", Floats::read, &limits, Floats::read, &correlations,
                          Integers::read, &matrices, &reorder, Floats::read, &numbers,
                          Integers::read, &places))
        return nullptr;
    const std::ptrdiff_t size = places.length(2), padded = size + 8;
    const auto work = [&](const joint::Code &code, std::ptrdiff_t k, joint::Workspace space) {
        const joint::Box box = {limits[k], limits[k] + size, limits[k] + 2 * size,
                                correlations[*matrices[k]]};
        joint::Chain chain = chain_at(numbers, places, k);
        code.separate(coefficients, box, reorder, chain, space);
    };
    return for_each_item(places.length(), size * size * (size + 60), (2 * size + 20) * padded,
                         work);
}

PyObject *sum_chains(const void *coefficients, PyObject *args) {
    Floats numbers, sums, gradient;
    Integers places, chosen, offsets;
    BitPatterns sobol, lattice, shifts;
    long long first, count;
    if (!PyArg_ParseTuple(args, "O&O&O&O&O&O&O&LLO&|O&", Floats::read, &numbers, Integers::read,
                          &places, Integers::read, &offsets, BitPatterns::read, &sobol,
                          BitPatterns::read, &lattice, BitPatterns::read, &shifts, Integers::read,
                          &chosen, &first, &count, Floats::read, &sums, Floats::read, &gradient))
        return nullptr;
    const std::ptrdiff_t size = places.length(2), batches = shifts.length();
    const auto work = [&](const joint::Code &code, std::ptrdiff_t item, joint::Workspace space) {
        const std::ptrdiff_t k = item / batches, batch = item % batches, term = *chosen[k];
        const joint::Chain chain = chain_at(numbers, places, term);
        const bool is_lattice =
            chain.rank == chain.used && chain.rank <= lattice.length() + 1 && lattice.length() > 0;
        const joint::Points points = {(is_lattice ? lattice : sobol)[0],
                                      shifts[batch] + *offsets[term], is_lattice, first, count};
        double *slopes = gradient.object ? gradient[k] + batch * (size + 3) * size : nullptr;
        const joint::Sums found = code.sum_products(coefficients, chain, points, slopes, space);
        sums[k][2 * batch] = found.log_of_products, sums[k][2 * batch + 1] = found.weights;
    };
    return for_each_item(chosen.length() * batches, 3 * size * count,
                         (9 * size + 24) * joint::points_per_block, work);
}

PyObject *propose_points(const void *coefficients, PyObject *args) {
    Floats numbers, uniform, values, logs, variances;
    Integers places;
    if (!PyArg_ParseTuple(args, "O&O&O&O&O&O&", Floats::read, &numbers, Integers::read, &places,
                          Floats::read, &uniform, Floats::read, &values, Floats::read, &logs,
                          Floats::read, &variances))
        return nullptr;
    constexpr std::ptrdiff_t n = joint::points_per_block;
    const std::ptrdiff_t size = places.length(2), length = logs.length(1),
                         blocks = (length + n - 1) / n;
    const auto work = [&](const joint::Code &code, std::ptrdiff_t item, joint::Workspace space) {
        const std::ptrdiff_t k = item / blocks, first = item % blocks * n;
        const auto row = [&](int j) { return numbers[k] + (size + j) * size; };
        const std::int64_t *step = places[k] + size;
        const joint::Proposal chain = {int(size),  int(*std::max_element(step, step + size)) + 1,
                                       numbers[k], row(0),
                                       row(1),     row(2),
                                       row(3),     row(4),
                                       row(5),     row(6),
                                       row(7),     row(8),
                                       row(9),     row(10),
                                       places[k],  step,
                                       step + size};
        const joint::Proposed block = {
            int(std::min(n, length - first)),
            int(uniform.length(1)),
            length,
            uniform.length(1) ? uniform[uniform.length() > 1 ? k : 0] + first : nullptr,
            values[k] + first * size,
            logs[k] + first,
            variances[k] + first};
        code.propose(coefficients, chain, block, space);
    };
    return for_each_item(places.length() * blocks, 4 * size * n, (2 * size + 12) * n, work);
}

} // namespace
} // namespace approxnorm
