// What the kernel is asked to do. Plain data, shared by every target.
#pragma once

#include <cstddef>
#include <cstdint>
#include <type_traits>

#include "joint/chain.hpp"

namespace approxnorm {

template <class T> using Bits = std::conditional_t<sizeof(T) == 8, std::uint64_t, std::uint32_t>;

constexpr int most_operands = 6;

// What a body gets for one block: the operands in their record's order, without loc and scale.
// Points are standardised.
template <class T> struct Arguments {
    const T *values[most_operands];
    bool is_constant[most_operands];
    // For `interval_width`: the ends as given, and the scale, or null if loc is 0 and it is 1.
    const T *lower, *upper, *scale;
};

// A function of the standard distribution. It writes n values, which are a whole number of vectors
// and at most a block.
template <class T> struct Body {
    void (*compute)(const void *coefficients, const Arguments<T> &in, T *out, int n);
    // Whether it is a family's base function, which has one argument and may overwrite it. The
    // output of any other body overlaps none of its arguments.
    bool is_base;
};

// How a result follows loc and scale, in the order of `Result` in _math/records.py.
enum Result {
    unchanged,
    per_scale,
    minus_log_scale,
    plus_log_scale,
    times_variance,
    located,
    from_the_mode
};

// A function's record, as `describe_for_kernel` in _backend/ufuncs.py lists it. The operands are
// the arguments, then loc and scale if it has them, and then perhaps a remainder to add to loc.
struct Signature {
    int argument_count, has_loc_and_scale, has_remainder;
    int points;       // a bit for each argument that is standardised
    int lower, upper; // the positions of an interval's ends, or -1
    int result;
};

// f(x) = result_factor * body(argument_factor * x).
template <class T> struct Task {
    Body<T> body;
    const void *coefficients;
    Signature signature;
    T argument_factor, result_factor;
    Body<T> log_form; // for a density, its logarithm
};

struct Strided {
    char *data;
    std::ptrdiff_t stride; // in bytes; 0 repeats one value
};

struct Arrays {
    Strided in[most_operands], out;
    int count; // of inputs
};

// The values from `low` to `high` whose size is at least `least`, and perhaps 0.
struct Usual {
    double low, high, least;
    bool has_zero;
};

// What one target offers for one float type.
template <class T> struct Code {
    // `compute` is null if the family has no such function.
    Body<T> (*find)(const char *family, const char *function);
    // Fills elements [begin, end) of the output.
    void (*run)(const Task<T> &, const Arrays &, std::ptrdiff_t begin, std::ptrdiff_t end);
    bool (*are_usual)(const Usual &, Strided, std::ptrdiff_t begin, std::ptrdiff_t end);
};

// One compilation of the kernel.
struct Target : Code<double>, Code<float> {
    const char *name;
    const char *instructions;
    joint::Code joint;
};

} // namespace approxnorm
