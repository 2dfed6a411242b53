// The pieces that the steps of a chain share: memory, dot products, and functions of an interval.
#pragma once

#include "functions/intervals.hpp"
#include "functions/ppf_between.hpp"
#include "joint/chain.hpp"

namespace approxnorm::APPROXNORM_TARGET {

using joint::Chain, joint::Workspace;

// Arrays are padded to this, which is a whole number of vectors on every target.
constexpr int padded_length(int count) { return (count + 7) / 8 * 8; }

// An array of a type of eight bytes, not initialised.
template <class T = double> APPROXNORM_INLINE T *take(Workspace &space, std::ptrdiff_t count) {
    double *place = space.next;
    space.next += (count + 7) / 8 * 8;
    return reinterpret_cast<T *>(place);
}

APPROXNORM_INLINE double *take_filled(Workspace &space, int count, double value) {
    double *array = take(space, count);
    for (int k = 0; k < padded_length(count); ++k)
        array[k] = value;
    return array;
}

// Each passes on a NaN in its first argument.
APPROXNORM_INLINE double larger(double x, double y) { return y > x ? y : x; }
APPROXNORM_INLINE double smaller(double x, double y) { return y < x ? y : x; }

APPROXNORM_INLINE double dot(const double *x, const double *y, int count) {
    constexpr int width = lanes<double>;
    double total = 0;
    int k = 0;
    if (count >= 4 * width) {
        Vec<double> sums[4] = {0.0, 0.0, 0.0, 0.0};
        for (; k + 4 * width <= count; k += 4 * width)
            for (int j = 0; j < 4; ++j)
                sums[j] = xsimd::fma(load(x + k + j * width), load(y + k + j * width), sums[j]);
        total = xsimd::reduce_add((sums[0] + sums[1]) + (sums[2] + sums[3]));
    }
    for (; k < count; ++k)
        total += x[k] * y[k];
    return total;
}

// Intervals of the standard normal. The width is given apart, as the ends may have rounded it.
// Every count is a whole number of vectors.
class StandardIntervals {
    using V = Vec<double>;

  public:
    double *low, *high, *width;

    StandardIntervals(const Minimax<double> &minimax, Workspace &space, int count)
        : low(take_filled(space, count, -1)), high(take_filled(space, count, 1)),
          width(take_filled(space, count, 2)), zeros(take_filled(space, count, 0)),
          ones(take_filled(space, count, 1)), minimax(minimax) {}

    void log_masses(double *out, int count) const {
        const Intervals<double, MinimaxKernel<double>> body(minimax);
        for (int at = 0; at < count; at += block_size)
            body.log_prob_between(from(at), out + at,
                                  count - at < block_size ? count - at : block_size);
    }

    void means(double *out, int first, int count) const {
        MomentsBetween<double>(minimax).mean_between(from(first), out + first, count);
        // The body gives the distance from the mode.
        for (int i = first; i < first + count; i += lanes<double>)
            store(out + i, load(out + i) + within(V(0), load(low + i), load(high + i)));
    }

    void variances(double *out, int count) const {
        MomentsBetween<double>(minimax).var_between(from(0), out, count);
    }

    // An interval that is empty, or whose ends have rounded to one number, gives its lower end.
    void quantiles(const double *p, double *out, int count) const {
        PpfBetween<double>(minimax).standard({{p, low, high}, {}, zeros, width, ones}, out, count,
                                             false);
        for (int i = 0; i < count; i += lanes<double>)
            store(out + i,
                  xsimd::select(load(low + i) < load(high + i), load(out + i), load(low + i)));
    }

    // The quantiles' distances from each interval's point nearest to 0. With no `p`, the means'.
    void from_the_mode(const double *p, double *out, int count) const {
        if (p)
            PpfBetween<double>(minimax).ppf_between({{p, low, high}, {}, zeros, width, ones}, out,
                                                    count);
        else
            MomentsBetween<double>(minimax).mean_between(from(0), out, count);
    }

  private:
    const double *zeros, *ones;
    const Minimax<double> &minimax;

    Arguments<double> from(int at) const {
        return {{low + at, high + at}, {}, zeros, width + at, ones};
    }
};

} // namespace approxnorm::APPROXNORM_TARGET
