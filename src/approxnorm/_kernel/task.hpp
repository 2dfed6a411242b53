// What the kernel is asked to do. Plain data, shared by every target.
#pragma once

#include <cstddef>
#include <cstdint>
#include <type_traits>

namespace approxnorm {

// Every public function is one of these, with a factor before and after it.
// `central` is P(-x < X < x) with the sign of x, that is erf(x / sqrt 2).
// The order is that of `CORES` in _functions.py.
enum class Core { cdf, logcdf, pdf, logpdf, central, ppf, ilogcdf, central_inverse };
constexpr int core_count = 8;

template <class T> using Bits = std::conditional_t<sizeof(T) == 8, std::uint64_t, std::uint32_t>;

// G = g0 + t (a + b t) / (1 + t (c + d t)), with t = x^2 - u0.
template <class T> struct Piece {
    T u0, g0, a, b, c, d;
};

template <class T> struct Formula {
    static constexpr int max_pieces = 3;
    Piece<T> pieces[max_pieces];
    int count;
};

// y = y0 + t / (alpha + beta t + gamma t^2), with t measured from the row's knot.
template <class T> struct alignas(4 * sizeof(T)) Row {
    T y0, alpha, beta, gamma;
};

template <class T> struct Table {
    const Row<T> *rows;
    int count;
    // Finds the row of a y in [lowest, highest] from its bits k, with one read and no branch.
    // With e = guide[(k >> shift) - first_cell], the row is (e + k) >> shift if y0 rises, and
    // (e - k) >> shift if it falls: the sum carries just where k passes the cell's one knot.
    const Bits<T> *guide;
    T lowest, highest;
    int shift;
    Bits<T> first_cell;
};

template <class T> struct Spline {
    Table<T> body; // Q against |x|, in rows of width `step`, up to `end`
    Table<T> tail; // -log Q against x^2, in 2^tail_bits rows a binade, from end^2
    T step, end;
    int tail_bits;
};

// Exactly one of the two is set.
template <class T> struct Coefficients {
    const Formula<T> *formula;
    const Spline<T> *spline;
};

struct Strided {
    char *data;
    std::ptrdiff_t stride; // in bytes; 0 repeats one value
};

// outer * core(inner * x), for a distribution moved by `loc` and stretched by `scale`.
template <class T> struct Task {
    Coefficients<T> coefficients;
    Core core;
    T inner, outer;
    Strided x, loc, scale, out;
};

// One compilation of the kernel. Each function fills elements [begin, end) of the output.
struct Target {
    const char *name;
    const char *instructions;
    void (*run_double)(const Task<double> &, std::ptrdiff_t begin, std::ptrdiff_t end);
    void (*run_float)(const Task<float> &, std::ptrdiff_t begin, std::ptrdiff_t end);
};

} // namespace approxnorm
