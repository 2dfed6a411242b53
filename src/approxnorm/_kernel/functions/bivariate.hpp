// The joint cdf of two standard normals. _math/functions/bivariate.py derives it, with the same
// names.
#pragma once

#include <utility>

#include "functions/tail_moments.hpp"

namespace approxnorm::APPROXNORM_TARGET {

template <class T> class Bivariate : public BuiltOn<MinimaxKernel<T>> {
    using Self = Bivariate;
    using V = Vec<T>;
    using BuiltOn<MinimaxKernel<T>>::kernel;

  public:
    using BuiltOn<MinimaxKernel<T>>::BuiltOn;

    static constexpr auto exports() {
        return std::array{EXPORT_AS("bivariate_", cdf), EXPORT_AS("bivariate_", logcdf),
                          EXPORT_AS("bivariate_", slope)};
    }

    void cdf(const Arguments<T> &in, T *out, int n) const {
        for_each_wedge(in, out, n, [&](const Wedge &wedge) {
            const V small = wedge.density * (wedge.exp_of_minus_excess * wedge.factor);
            return xsimd::select(wedge.is_complement, T(1) - small, small);
        });
    }

    void logcdf(const Arguments<T> &in, T *out, int n) const {
        for_each_wedge(in, out, n, [&](const Wedge &wedge) {
            const V outside = wedge.density * wedge.factor;
            const V log = log_near_one(
                xsimd::select(wedge.is_complement, T(1) - outside, wedge.factor),
                xsimd::select(wedge.is_complement, -outside, wedge.factor - T(1)), kernel.series);
            const V direct = log_gaussian(wedge.h) + (log - wedge.excess);
            return xsimd::select(wedge.is_complement, log,
                                 choose(wedge.factor == T(0), -infinity<T>, direct));
        });
    }

    void slope(const Arguments<T> &in, T *out, int n) const {
        for_each_wedge(in, out, n, [&](const Wedge &wedge) {
            const V top =
                xsimd::select(wedge.is_complement, wedge.density * wedge.x_edge, wedge.x_edge);
            const V bottom = xsimd::select(wedge.is_complement, T(1) - wedge.density * wedge.factor,
                                           wedge.factor);
            return xsimd::select(bottom > T(0), divide(top, bottom), V(0));
        });
    }

  private:
    static constexpr bool is_double = sizeof(T) == 8;
    static constexpr T tiny = T(is_double ? 1e-100 : 1e-10), huge = T(is_double ? 1e160 : 1e21),
                       largest_radius = T(is_double ? 1e150 : 1e18),
                       narrow = T(is_double ? 0x1p-10 : 0x1p-4);
    // For each power of tau^2, where its polynomial in t starts among the wedge's coefficients.
    static constexpr int powers = is_double ? 12 : 6;
    static constexpr std::array<int, 13> starts =
        is_double ? std::array<int, 13>{0, 25, 49, 73, 97, 120, 143, 165, 186, 205, 221, 230, 233}
                  : std::array<int, 13>{0, 14, 27, 40, 52, 62, 67};
    static_assert(starts[powers] == decltype(Minimax<T>::wedge)::size);
    // This many vectors go through each step together, so that the processor can overlap them.
    static constexpr int group = 4;

    struct InTauSquared {
        static constexpr int size = powers;
        V coefficients[size];
    };

    // The probability is density * exp(-excess) * factor, or 1 minus that where `is_complement`.
    struct Wedge {
        V h, k, b_h, b_k, radius, width;
        V density, excess, exp_of_minus_excess, at_vertex, at_k;
        V acute[2], mills[2], edge[2];
        V factor, x_edge;
        Mask<T> known, x_is_h, is_thin, is_complement;
    };

    template <class Finish>
    APPROXNORM_INLINE void for_each_wedge(const Arguments<T> &in, T *out, int n,
                                          Finish finish) const {
        Scratch scratch;
        Wedge *wedges = scratch.take<std::array<Wedge, group>>().data();
        for (int i = 0; i < n; i += group * lanes<T>) {
            const int left = (n - i) / lanes<T>, count = left < group ? left : group;
            measure(in, i, wedges, count);
            for (int j = 0; j < count; ++j)
                store_prefetching(
                    out + i + j * lanes<T>,
                    xsimd::select(wedges[j].known, finish(wedges[j]), V(not_a_number<T>)));
        }
    }

    APPROXNORM_RARE void measure(const Arguments<T> &in, int start, Wedge *wedges,
                                 int count) const {
        for (int j = 0, i = start; j < count; ++j, i += lanes<T>)
            locate(load_prefetching(in.values[0] + i), load_prefetching(in.values[1] + i),
                   load_prefetching(in.values[2] + i), wedges[j]);
        for (int j = 0; j < count; ++j)
            find_exponentials(wedges[j]);
        for (int j = 0; j < count; ++j)
            find_acute_parts(wedges[j]);
        for (int j = 0; j < count; ++j)
            find_tails(wedges[j]);
        for (int j = 0; j < count; ++j)
            add_parts(wedges[j]);
    }

    static APPROXNORM_INLINE void locate(V x, V y, V rho, Wedge &w) {
        w.known = (xsimd::abs(rho) <= T(1)) & !(xsimd::isnan(x) | xsimd::isnan(y));
        w.x_is_h = x <= y;
        // With a limit of +inf, two copies of the other variable have the same probability, and
        // make no subnormal numbers, which are slow. `slope` is never given an infinite limit.
        const V least = xsimd::min(x, y);
        const Mask<T> is_unlimited = xsimd::max(x, y) == infinity<T>;
        x = xsimd::select(is_unlimited, least, x), y = xsimd::select(is_unlimited, least, y);
        rho = choose(is_unlimited, T(1), rho);
        V h = at_most(at_least(-xsimd::min(x, y), -huge), huge);
        V k = at_most(at_least(-xsimd::max(x, y), -huge), huge);
        w.width = xsimd::select(-k > h, -k - h, V(0));
        w.is_thin = (rho == T(-1)) & (w.width * at_least(xsimd::abs(h), T(1)) < narrow);

        const Mask<T> at_origin = (h < tiny) & (k > -tiny);
        w.h = h = choose(at_origin, tiny, h), w.k = k = choose(at_origin, tiny, k);
        const V s = at_least(square_root((T(1) - rho) * (T(1) + rho)), tiny);
        const V nearest = choose(rho > T(0.5), T(1), choose(rho < T(-0.5), T(-1), V(0)));
        w.b_h = divide(xsimd::fma(nearest - rho, h, xsimd::fnma(nearest, h, k)), s);
        w.b_k = divide(xsimd::fma(nearest - rho, k, xsimd::fnma(nearest, k, h)), s);
        w.radius = at_most(square_root(xsimd::fma(h, h, w.b_h * w.b_h)), largest_radius);
    }

    APPROXNORM_INLINE void find_exponentials(Wedge &w) const {
        const V half_square = T(0.5) * w.b_h * w.b_h;
        const V gaussian = NegativeExp<T>(half_square, kernel.series).value();
        const Mask<T> has_no_excess = w.is_thin | (w.b_h < T(0));
        w.excess = choose(has_no_excess, T(0), half_square);
        w.exp_of_minus_excess = choose(has_no_excess, T(1), gaussian);
        w.at_vertex = xsimd::select(w.b_h < T(0), gaussian, V(1));
        w.at_k = NegativeExp<T>(at_least(T(0.5) * (w.k - w.h) * (w.k + w.h), T(0)), kernel.series)
                     .value();
        w.density = kernel.density(w.h);
    }

    // Horner's rule for all the polynomials in t side by side, from t^degree down.
    template <int degree, int... power>
    APPROXNORM_INLINE void sum_in_t(V t, V *sums, std::integer_sequence<int, power...> each) const {
        (add_term<starts[power] + degree, starts[power + 1]>(t, sums[power]), ...);
        if constexpr (degree > 0)
            sum_in_t<degree - 1>(t, sums, each);
    }

    template <int at, int end> APPROXNORM_INLINE void add_term(V t, V &sum) const {
        if constexpr (at == end - 1)
            sum = V(kernel.minimax.wedge.coefficients[at]);
        else if constexpr (at < end)
            sum = xsimd::fma(sum, t, V(kernel.minimax.wedge.coefficients[at]));
    }

    // Inlined in a loop, this would have all its coefficients copied to the stack first.
    APPROXNORM_RARE void find_acute_parts(Wedge &w) const {
        const V t = divide(w.radius - kernel.minimax.pivot, w.radius + kernel.minimax.pivot);
        const V weight = divide(w.at_vertex, xsimd::fma(w.radius + T(1), w.radius, V(1)));
        InTauSquared in_tau;
        sum_in_t<starts[1] - 1>(t, in_tau.coefficients, std::make_integer_sequence<int, powers>());
        const auto acute = [&](V size, V reach) {
            const V tau = divide(xsimd::min(size, reach), w.radius + xsimd::max(size, reach)),
                    square = tau * tau;
            return tau * weight * even_and_odd(in_tau, square, square * square);
        };
        w.acute[0] = acute(xsimd::abs(w.h), xsimd::abs(w.b_h));
        w.acute[1] = acute(xsimd::abs(w.k), xsimd::abs(w.b_k));
    }

    APPROXNORM_INLINE void find_tails(Wedge &w) const {
        const V weight = T(0.3989422804014327) * w.at_vertex;
        w.mills[0] = TailMoments<T>(kernel.minimax, xsimd::abs(w.h)).mills_ratio();
        w.mills[1] = TailMoments<T>(kernel.minimax, xsimd::abs(w.k)).mills_ratio();
        w.edge[0] = TailMoments<T>(kernel.minimax, xsimd::abs(w.b_h)).mills_ratio() * weight;
        w.edge[1] = TailMoments<T>(kernel.minimax, xsimd::abs(w.b_k)).mills_ratio() * weight;
    }

    static APPROXNORM_INLINE void add_parts(Wedge &w) {
        const auto part = [&](int side, V at, V b, V density) {
            const V steep = xsimd::fms(w.mills[side], w.edge[side], w.acute[side]);
            const V positive = xsimd::select(xsimd::abs(b) < xsimd::abs(at), steep, w.acute[side]);
            return xsimd::select(b < T(0), xsimd::fms(density, w.mills[side], positive), positive);
        };
        const V first = part(0, w.h, w.b_h, V(1)), second = part(1, w.k, w.b_k, w.at_k);
        const V wide = xsimd::select((w.h > T(0)) & (w.k < T(0)), first - second, first + second);
        w.factor = at_least(wide, smallest_normal<T>);
        if (xsimd::any(w.is_thin))
            w.factor = xsimd::select(w.is_thin, thin_interval(w.h, w.width), w.factor);
        w.is_complement = (w.h <= T(0)) & !w.is_thin;
        w.x_edge = xsimd::select(w.x_is_h, xsimd::select(w.b_h < T(0), T(1) - w.edge[0], w.edge[0]),
                                 xsimd::select(w.b_k < T(0), w.at_k - w.edge[1], w.edge[1]));
    }

    static APPROXNORM_INLINE V thin_interval(V start, V width) {
        const V fall = start * width, square = width * width;
        const V rest = (fall * fall - square) * T(1.0 / 6) -
                       fall * (fall * fall - T(3) * square) * T(1.0 / 24);
        return width * ((T(1) - T(0.5) * fall) + rest);
    }
};

REGISTER(Bivariate<T>);

} // namespace approxnorm::APPROXNORM_TARGET
