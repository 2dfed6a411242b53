// Runs the chains of many boxes, shared among threads. Only module.cpp includes this.
#pragma once

#include "python/ufunc.hpp"

#include <memory>

namespace approxnorm {
namespace {

// One of the arrays of _stats/joint, whose lengths and indices that package vouches for.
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

// A field of a named tuple, which keeps the array alive.
template <class Field> bool read_field(PyObject *tuple, const char *name, Field &field) {
    PyObject *array = PyObject_GetAttrString(tuple, name);
    const bool is_read = array && Field::read(array, &field);
    Py_XDECREF(array);
    return is_read;
}

// In a function read(given, to) for the format "O&", where `fields` is what `to` points at.
#define APPROXNORM_READ(name) read_field(given, #name, fields.name)

int rank_of(const std::int64_t *step, int size) {
    return int(*std::max_element(step, step + size)) + 1;
}

// This and the next five mirror the named tuples of _stats/joint that have their names.
struct Limits {
    Floats lower, upper, width;

    static int read(PyObject *given, void *to) {
        Limits &fields = *static_cast<Limits *>(to);
        return APPROXNORM_READ(lower) && APPROXNORM_READ(upper) && APPROXNORM_READ(width);
    }
};

struct Chains {
    Floats factor, low, high, width, lead, tilt, centres;
    Integers order, step;

    static int read(PyObject *given, void *to) {
        Chains &fields = *static_cast<Chains *>(to);
        return APPROXNORM_READ(factor) && APPROXNORM_READ(low) && APPROXNORM_READ(high) &&
               APPROXNORM_READ(width) && APPROXNORM_READ(lead) && APPROXNORM_READ(tilt) &&
               APPROXNORM_READ(centres) && APPROXNORM_READ(order) && APPROXNORM_READ(step);
    }

    int size() const { return int(step.length(1)); }

    joint::Chain operator[](std::ptrdiff_t k) const {
        const int used = size() - int(std::count(step[k], step[k] + size(), -1));
        return {size(),
                factor[k],
                low[k],
                high[k],
                width[k],
                lead[k],
                tilt[k],
                centres[k],
                order[k],
                step[k],
                rank_of(step[k], size()),
                used};
    }
};

struct Slopes {
    Floats factor, low, high, tilt;

    static int read(PyObject *given, void *to) {
        Slopes &fields = *static_cast<Slopes *>(to);
        return APPROXNORM_READ(factor) && APPROXNORM_READ(low) && APPROXNORM_READ(high) &&
               APPROXNORM_READ(tilt);
    }

    joint::Gradient at(std::ptrdiff_t k, std::ptrdiff_t batch) const {
        const std::ptrdiff_t size = low.length(2), first = batch * size;
        return {factor[k] + first * size, low[k] + first, high[k] + first, tilt[k] + first};
    }
};

struct Proposals {
    Floats factor, low, high, centre, mean, log_mass, pull, miss, origin, unit, least, most;
    Integers order, step, kinds;

    static int read(PyObject *given, void *to) {
        Proposals &fields = *static_cast<Proposals *>(to);
        return APPROXNORM_READ(factor) && APPROXNORM_READ(low) && APPROXNORM_READ(high) &&
               APPROXNORM_READ(centre) && APPROXNORM_READ(mean) && APPROXNORM_READ(log_mass) &&
               APPROXNORM_READ(pull) && APPROXNORM_READ(miss) && APPROXNORM_READ(origin) &&
               APPROXNORM_READ(unit) && APPROXNORM_READ(least) && APPROXNORM_READ(most) &&
               APPROXNORM_READ(order) && APPROXNORM_READ(step) && APPROXNORM_READ(kinds);
    }

    int size() const { return int(step.length(1)); }

    joint::Proposal operator[](std::ptrdiff_t k) const {
        return {size(),    rank_of(step[k], size()),
                factor[k], low[k],
                high[k],   centre[k],
                mean[k],   log_mass[k],
                pull[k],   miss[k],
                origin[k], unit[k],
                least[k],  most[k],
                order[k],  step[k],
                kinds[k]};
    }
};

struct Conditionals {
    Floats slopes, spreads;

    static int read(PyObject *given, void *to) {
        Conditionals &fields = *static_cast<Conditionals *>(to);
        return APPROXNORM_READ(slopes) && APPROXNORM_READ(spreads);
    }
};

struct States {
    Floats start, lower, upper, mean;

    static int read(PyObject *given, void *to) {
        States &fields = *static_cast<States *>(to);
        return APPROXNORM_READ(start) && APPROXNORM_READ(lower) && APPROXNORM_READ(upper) &&
               APPROXNORM_READ(mean);
    }
};

#undef APPROXNORM_READ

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

PyObject *factorise_boxes(const void *coefficients, PyObject *args) {
    Limits limits;
    Floats matrices;
    Integers ranks, which;
    int reorder, always_tilts;
    Chains chains;
    if (!PyArg_ParseTuple(args, "O&O&O&O&ppO&", Limits::read, &limits, Floats::read, &matrices,
                          Integers::read, &ranks, Integers::read, &which, &reorder, &always_tilts,
                          Chains::read, &chains))
        return nullptr;
    const std::ptrdiff_t size = chains.size(), padded = size + 8,
                         rank = *std::max_element(ranks[0], ranks[0] + ranks.length());
    const auto work = [&](const joint::Code &code, std::ptrdiff_t k, joint::Workspace space) {
        const std::int64_t matrix = *which[k];
        const joint::Box box = {limits.lower[k],  limits.upper[k],    limits.width[k],
                                matrices[matrix], matrices.length(2), int(*ranks[matrix])};
        joint::Chain chain = chains[k];
        code.factorise(coefficients, box, reorder, always_tilts, chain, space);
    };
    return for_each_item(which.length(), size * size * (size + 60),
                         (2 * size + 20) * padded + rank * rank + 8, work);
}

PyObject *sum_chains(const void *coefficients, PyObject *args) {
    Chains chains;
    Integers offsets, chosen;
    BitPatterns sobol, lattice, shifts;
    long long first, count;
    Floats logs, weights;
    Slopes slopes;
    if (!PyArg_ParseTuple(args, "O&O&O&O&O&O&LLO&O&|O&", Chains::read, &chains, Integers::read,
                          &offsets, BitPatterns::read, &sobol, BitPatterns::read, &lattice,
                          BitPatterns::read, &shifts, Integers::read, &chosen, &first, &count,
                          Floats::read, &logs, Floats::read, &weights, Slopes::read, &slopes))
        return nullptr;
    const std::ptrdiff_t size = chains.size(), batches = shifts.length();
    const auto work = [&](const joint::Code &code, std::ptrdiff_t item, joint::Workspace space) {
        const std::ptrdiff_t k = item / batches, batch = item % batches, term = *chosen[k];
        const joint::Chain chain = chains[term];
        const bool is_lattice =
            chain.rank == chain.used && chain.rank <= lattice.length() + 1 && lattice.length() > 0;
        const joint::Points points = {(is_lattice ? lattice : sobol)[0],
                                      shifts[batch] + *offsets[term], is_lattice, first, count};
        const bool has_slopes = slopes.factor.object;
        const joint::Gradient gradient = has_slopes ? slopes.at(k, batch) : joint::Gradient{};
        const joint::Sums found =
            code.sum_products(coefficients, chain, points, has_slopes ? &gradient : nullptr, space);
        logs[k][batch] = found.log_of_products, weights[k][batch] = found.weights;
    };
    return for_each_item(chosen.length() * batches, 3 * size * count,
                         (9 * size + 24) * joint::points_per_block, work);
}

PyObject *propose_points(const void *coefficients, PyObject *args) {
    Proposals proposals;
    Floats uniform, values, logs, variances;
    if (!PyArg_ParseTuple(args, "O&O&O&O&O&", Proposals::read, &proposals, Floats::read, &uniform,
                          Floats::read, &values, Floats::read, &logs, Floats::read, &variances))
        return nullptr;
    constexpr std::ptrdiff_t n = joint::points_per_block;
    const std::ptrdiff_t size = proposals.size(), length = logs.length(1),
                         blocks = (length + n - 1) / n;
    const auto work = [&](const joint::Code &code, std::ptrdiff_t item, joint::Workspace space) {
        const std::ptrdiff_t k = item / blocks, first = item % blocks * n;
        const joint::Proposed block = {
            int(std::min(n, length - first)),
            int(uniform.length(1)),
            length,
            uniform.length(1) ? uniform[uniform.length() > 1 ? k : 0] + first : nullptr,
            values[k] + first * size,
            logs[k] + first,
            variances[k] + first};
        code.propose(coefficients, proposals[k], block, space);
    };
    return for_each_item(logs.length() * blocks, 4 * size * n, (2 * size + 12) * n, work);
}

PyObject *sweep_rows(const void *coefficients, PyObject *args) {
    Conditionals conditionals;
    States states;
    Floats trail;
    if (!PyArg_ParseTuple(args, "O&O&O&", Conditionals::read, &conditionals, States::read, &states,
                          Floats::read, &trail))
        return nullptr;
    const std::ptrdiff_t rows = trail.length(1), size = trail.length(2);
    // So many rows go through their sweeps together, with their states in the cache.
    const std::ptrdiff_t block = size > 100 ? 8 : joint::points_per_block;
    const bool is_shared = conditionals.slopes.length() == 1;
    const auto work = [&](const joint::Code &code, std::ptrdiff_t item, joint::Workspace space) {
        const std::ptrdiff_t first = item * block, own = is_shared ? 0 : first;
        const joint::Sweeps some = {int(size),
                                    int(std::min(block, rows - first)),
                                    trail.length(),
                                    rows * size,
                                    is_shared,
                                    conditionals.slopes[own],
                                    conditionals.spreads[own],
                                    states.start[first],
                                    states.lower[first],
                                    states.upper[first],
                                    states.mean[first],
                                    trail[0] + first * size};
        code.sweep(coefficients, some, space);
    };
    return for_each_item((rows + block - 1) / block,
                         trail.length() * block * size * (4 + size / 30), (size + 9) * block, work);
}

} // namespace
} // namespace approxnorm
