// What the kernel is asked to do. Plain data, shared by every target.
#pragma once

#include <cstddef>
#include <cstdint>
#include <type_traits>

namespace approxnorm {

template <class T> using Bits = std::conditional_t<sizeof(T) == 8, std::uint64_t, std::uint32_t>;

constexpr int most_operands = 6;

// What a body gets for one block: the operands in their record's order, without loc and scale.
// Points are standardised. For an interval, its standardised width comes last.
template <class T> struct Arguments {
    const T *values[most_operands];
    bool is_constant[most_operands];
};

// A function of the standard distribution, in one of two forms. Each writes n values, which are a
// whole number of vectors and at most a block.
template <class T> struct Compute {
    // A family's own function of one argument. `in` and `out` may be the same.
    void (*base)(const void *coefficients, const T *in, T *out, int n);
    // A body from functions/. `out` overlaps none of its arguments.
    void (*body)(const void *coefficients, const Arguments<T> &in, T *out, int n);
};

// How a result follows loc and scale. `Result` in _math/records.py explains each.
enum class Result {
    unchanged,
    per_scale,
    minus_log_scale,
    plus_log_scale,
    times_variance,
    located
};

// What the kernel needs from a function's record.
struct Signature {
    static constexpr int absent = -1;
    int operand_count = 0;
    // The arguments are the operands that come before loc.
    int argument_count = 0;
    bool is_point[most_operands] = {};
    // Positions among the operands. The remainder is added to loc, so that a float32 loop can
    // subtract a float64.
    int lower = absent, upper = absent, loc = absent, scale = absent, remainder = absent;
    Result result = Result::unchanged;
};

// For a base, f(x) = result_factor * base(argument_factor * x).
template <class T> struct Task {
    Compute<T> compute;
    const void *coefficients;
    Signature signature;
    T argument_factor, result_factor;
};

struct Strided {
    char *data;
    std::ptrdiff_t stride; // in bytes; 0 repeats one value
};

struct Arrays {
    Strided in[most_operands], out;
};

// What one target offers for one float type.
template <class T> struct Code {
    // Both forms are null if the family has no such function.
    Compute<T> (*find)(const char *family, const char *function);
    // Fills elements [begin, end) of the output.
    void (*run)(const Task<T> &, const Arrays &, std::ptrdiff_t begin, std::ptrdiff_t end);
};

// One compilation of the kernel.
struct Target : Code<double>, Code<float> {
    const char *name;
    const char *instructions;
};

} // namespace approxnorm
