// The formula methods: cdf(x) = 1/2 + sign(x) s / 2, with s = sqrt(1 - exp(-G(x^2))).
// _math/families/formula.py states the same mathematics and derives it.
#pragma once

#include "families/family.hpp"
#include "simd/elementary.hpp"

namespace approxnorm {

// G = g0 + t (a + b t) / (1 + t (c + d t)), with t = x^2 - u0.
template <class T> struct Piece {
    T u0, g0, a, b, c, d;
};

template <class T> struct Formula {
    static constexpr int max_pieces = 3;
    Piece<T> pieces[max_pieces] = {};
    int count;

    explicit Formula(Cursor &from) : count(from.next<int>()) {
        require(count >= 1 && count <= max_pieces, "a formula has one to three pieces");
        for (int k = 0; k < count; ++k)
            pieces[k] = {from.next<T>(), from.next<T>(), from.next<T>(),
                         from.next<T>(), from.next<T>(), from.next<T>()};
    }
};

} // namespace approxnorm

namespace approxnorm::APPROXNORM_TARGET {

template <class T> class FormulaKernel {
    using Self = FormulaKernel;
    using V = Vec<T>;
    static constexpr int width = lanes<T>;
    // Below this |x|, s is proportional to |x| to the last digit.
    static constexpr T tiny = epsilon<T>;

  public:
    static constexpr const char *family = "formula";
    using Coefficients = Formula<T>;

    static constexpr auto exports() {
        return std::array{EXPORT(cdf),    EXPORT(logcdf),  EXPORT(pdf),
                          EXPORT(logpdf), EXPORT(hazard),  EXPORT(central),
                          EXPORT(ppf),    EXPORT(ilogcdf), EXPORT(central_inverse)};
    }

    explicit FormulaKernel(const Formula<T> &formula)
        : pieces(formula.pieces), count(formula.count), last(formula.pieces[count - 1]) {}

    void cdf(const T *in, T *out, int n) const {
        Scratch scratch;
        Block<T> &g = scratch.block<T>();
        exponents(in, g, n);
        for (int i = 0; i < n; i += width) {
            const NegativeExp<T> e(load(g, i));
            const V q = divide(e.scaled_up(), T(1) + square_root(e.complement())) *
                        (NegativeExp<T>::scale_down / 2);
            store_prefetching(out + i, cdf_from_tail(q, load_prefetching(in + i)));
        }
    }

    // Below 0, logcdf is -G - log(1 + y) with y = 1 + 2s. Above 0 it is log(1 + y) with y = -Q.
    // So each lane chooses its y, and one logarithm serves both.
    void logcdf(const T *in, T *out, int n) const {
        Scratch scratch;
        Block<T> &g = scratch.block<T>(), &excess = scratch.block<T>();
        exponents(in, g, n);
        for (int i = 0; i < n; i += width) {
            const NegativeExp<T> e(load(g, i));
            const V s = square_root(e.complement());
            const V minus_q = divide(e.scaled_up(), T(1) + s) * (-NegativeExp<T>::scale_down / 2);
            store(excess, i,
                  xsimd::select(load_prefetching(in + i) < T(0), (s + s) + T(1), minus_q));
        }
        for (int i = 0; i < n; i += width) {
            const V y = load(excess, i);
            const V log = log_near_one(T(1) + y, y);
            store_prefetching(
                out + i, xsimd::select(load_prefetching(in + i) >= T(0), log, -load(g, i) - log));
        }
    }

    // pdf = weight exp(-G), with weight = |x| G' / (2 s). Where G saturates, the weight goes on
    // falling as |x|^-3 beyond `far_tail`.
    void pdf(const T *in, T *out, int n) const {
        Scratch scratch;
        Block<T> &g = scratch.block<T>(), &slope = scratch.block<T>();
        exponents<true>(in, g, n, slope);
        for (int i = 0; i < n; i += width) {
            const NegativeExp<T> e(load(g, i));
            V density = divide(load(slope, i) * e.scaled_up(), square_root(e.complement())) *
                        NegativeExp<T>::scale_down;
            if (saturates()) {
                const V shrink = divide(
                    V(far_tail<T>), at_least(xsimd::abs(load_prefetching(in + i)), far_tail<T>));
                density *= shrink * shrink * shrink;
            }
            store_prefetching(out + i, density);
        }
    }

    void logpdf(const T *in, T *out, int n) const {
        Scratch scratch;
        Block<T> &g = scratch.block<T>(), &weight = scratch.block<T>();
        exponents<true>(in, g, n, weight);
        for (int i = 0; i < n; i += width)
            store(weight, i,
                  divide(load(weight, i), square_root(NegativeExp<T>(load(g, i)).complement())));
        for (int i = 0; i < n; i += width) {
            V log = log_of(load(weight, i)) - load(g, i);
            if (saturates())
                log -= T(3) * log_of(at_least(xsimd::abs(load_prefetching(in + i)), far_tail<T>) *
                                     (1 / far_tail<T>));
            store_prefetching(out + i, log);
        }
    }

    // Above 0, exp(-G) cancels between the density and the tail.
    void hazard(const T *in, T *out, int n) const {
        Scratch scratch;
        Block<T> &g = scratch.block<T>(), &slope = scratch.block<T>();
        exponents<true>(in, g, n, slope);
        for (int i = 0; i < n; i += width) {
            const V x = load_prefetching(in + i);
            const NegativeExp<T> e(load(g, i));
            const V s = square_root(e.complement());
            const V beyond = at_least(xsimd::abs(x), far_tail<T>) * (1 / far_tail<T>);
            const V growth = saturates() ? divide(V(1), beyond * beyond * beyond) : beyond;
            const V ratio = divide(T(2) * load(slope, i), s);
            const V below = e.times(divide(ratio, T(1) + s)) * (saturates() ? growth : V(1));
            store_prefetching(out + i, xsimd::select(x < T(0), below, ratio * (T(1) + s) * growth));
        }
    }

    void central(const T *in, T *out, int n) const {
        Scratch scratch;
        Block<T> &g = scratch.block<T>();
        exponents(in, g, n);
        const V slope = square_root(V(pieces[0].a));
        for (int i = 0; i < n; i += width) {
            const V x = load_prefetching(in + i);
            const V s = with_sign(square_root(NegativeExp<T>(load(g, i)).complement()), x);
            store_prefetching(out + i, xsimd::select(xsimd::abs(x) < tiny, slope * x, s));
        }
    }

    void ppf(const T *in, T *out, int n) const {
        Scratch scratch;
        Block<T> &g = scratch.block<T>(), &s = scratch.block<T>();
        for (int i = 0; i < n; i += width) {
            const V p = load_prefetching(in + i);
            const V signed_s = (p + p) - T(1);
            store(s, i, signed_s);
            store(g, i, minus_log(T(4) * p * (T(1) - p), signed_s));
        }
        invert(g, s, out, n);
    }

    void ilogcdf(const T *in, T *out, int n) const {
        Scratch scratch;
        Block<T> &g = scratch.block<T>(), &s = scratch.block<T>();
        // s first holds 1 - 2p near the median, and 1 - p elsewhere.
        for (int i = 0; i < n; i += width) {
            const V log_p = at_most(load_prefetching(in + i), T(1));
            const V exponent = xsimd::select(is_near_median(log_p), log_of_twice(log_p), log_p);
            store(s, i, NegativeExp<T>(-exponent).complement());
        }
        // G = -log(1 - s^2) near the median and -log(4 (1 - p)) - log p elsewhere.
        for (int i = 0; i < n; i += width) {
            const V log_p = load_prefetching(in + i), rest = load(s, i);
            const Mask<T> near = is_near_median(log_p);
            const V m = xsimd::select(near, xsimd::fnma(rest, rest, V(1)), T(4) * rest);
            const V log = log_near_one(m, xsimd::select(near, -rest * rest, m - T(1)));
            store(g, i, at_ends(m, -log - choose(near, T(0), log_p)));
            store(s, i, xsimd::select(near, T(0) - rest, T(1) - (rest + rest)));
        }
        invert(g, s, out, n);
    }

    void central_inverse(const T *in, T *out, int n) const {
        Scratch scratch;
        Block<T> &g = scratch.block<T>(), &s = scratch.block<T>();
        for (int i = 0; i < n; i += width) {
            const V signed_s = load_prefetching(in + i);
            store(s, i, signed_s);
            store(g, i, minus_log((T(1) - signed_s) * (T(1) + signed_s), signed_s));
        }
        invert(g, s, out, n);
        // G is about s^2, which underflows for a tiny s. There, x is proportional to s.
        const V slope = divide(V(1), square_root(V(pieces[0].a)));
        for (int i = 0; i < n; i += width) {
            const V signed_s = load(s, i);
            store(out + i,
                  xsimd::select(xsimd::abs(signed_s) < tiny, slope * signed_s, load(out + i)));
        }
    }

  private:
    const Piece<T> *pieces;
    int count;
    Piece<T> last;

    // Whether G tends to the constant b / d, as in the paper, rather than to a line of slope b / c.
    APPROXNORM_INLINE bool saturates() const { return last.d > 0; }

    // Calls use(u0, g0, a, b, c, d) with each lane's piece: the last whose `start` is not above
    // `key`. The piece is not returned as a struct, which GCC would copy through memory.
    template <T Piece<T>::*start, class Use>
    APPROXNORM_INLINE void with_piece(V key, const Piece<T> &first, Use use) const {
        V u0(first.u0), g0(first.g0), a(first.a), b(first.b), c(first.c), d(first.d);
        for (int k = 1; k < count; ++k) {
            const Piece<T> &next = pieces[k];
            const Mask<T> later = key >= next.*start;
            if (xsimd::none(later))
                break;
            u0 = choose(later, next.u0, u0), g0 = choose(later, next.g0, g0);
            a = choose(later, next.a, a), b = choose(later, next.b, b);
            c = choose(later, next.c, c), d = choose(later, next.d, d);
        }
        use(u0, g0, a, b, c, d);
    }

    APPROXNORM_INLINE V exponent_beyond(V a, V g) const {
        if (xsimd::none(a > far_tail<T>))
            return g;
        if (saturates())
            return choose(a == infinity<T>, infinity<T>, g);
        return xsimd::select(a > far_tail<T>, last.b / last.c * a * a, g);
    }

    // Stores G(x^2) and, if asked, |x| G'(x^2) / 2.
    template <bool with_slope = false>
    APPROXNORM_INLINE void exponents(const T *in, Block<T> &g, int n, T *slope = nullptr) const {
        const Piece<T> first = pieces[0];
        for (int i = 0; i < n; i += width) {
            const V size = xsimd::abs(load_prefetching(in + i));
            const V held = at_most(with_slope ? at_least(size, tiny) : size, far_tail<T>);
            const V u = held * held;
            with_piece<&Piece<T>::u0>(u, first, [&](V u0, V g0, V a, V b, V c, V d) {
                const V t = u - u0;
                const V top = t * xsimd::fma(b, t, a);
                const V bottom = xsimd::fma(xsimd::fma(d, t, c), t, V(1));
                if constexpr (with_slope) {
                    const V inverse = divide(V(1), bottom);
                    const V rise = xsimd::fma(xsimd::fma(xsimd::fms(b, c, a * d), t, b + b), t, a);
                    store(slope + i, rise * inverse * inverse * (T(0.5) * held));
                    store(g, i, exponent_beyond(size, xsimd::fma(top, inverse, g0)));
                } else {
                    store(g, i, exponent_beyond(size, g0 + divide(top, bottom)));
                }
            });
        }
    }

    // g, or inf where m = 1 - s^2 is 0, as at p = 0 and 1, or NaN where m is negative or NaN.
    static APPROXNORM_INLINE V at_ends(V m, V g) {
        if (xsimd::all(m > T(0)))
            return g;
        return xsimd::select(m > T(0), g, choose(m == T(0), infinity<T>, V(not_a_number<T>)));
    }

    // G = -log m, where m = 1 - s^2.
    static APPROXNORM_INLINE V minus_log(V m, V s) { return at_ends(m, -log_near_one(m, -s * s)); }

    // Solves G(x^2) = g, which is the quadratic A t^2 + B t - z = 0, and gives x the sign of s.
    void invert(Block<T> &g, Block<T> &s, T *out, int n) const {
        Scratch scratch;
        Block<T> &u = scratch.block<T>();
        const Piece<T> first = pieces[0];
        for (int i = 0; i < n; i += width) {
            with_piece<&Piece<T>::g0>(load(g, i), first, [&](V u0, V g0, V a, V b, V c, V d) {
                const V z = load(g, i) - g0, twice_z = z + z;
                const V A = xsimd::fnma(d, z, b), twice_A = A + A;
                const V B = xsimd::fnma(c, z, a);
                const V sum = xsimd::abs(B) + square_root(xsimd::fma(B, B, twice_A * twice_z));
                // The root is (sqrt(D) - B) / 2A = 2z / (sqrt(D) + B). Take the form that adds.
                const V top = xsimd::select(B < T(0), sum, twice_z);
                store(u, i, u0 + divide(top, xsimd::select(B < T(0), twice_A, sum)));
            });
        }
        const T limit = saturates() ? last.g0 + last.b / last.d * (1 - 4 * epsilon<T>)
                                    : far_tail<T> * far_tail<T>;
        const V stretch = saturates() ? V(infinity<T>) : square_root(V(last.c / last.b));
        for (int i = 0; i < n; i += width) {
            V a = square_root(load(u, i));
            const Mask<T> beyond = load(g, i) >= limit;
            if (xsimd::any(beyond))
                a = xsimd::select(beyond, stretch * square_root(load(g, i)), a);
            store_prefetching(out + i, with_sign(xsimd::abs(a), load(s, i)));
        }
    }
};

} // namespace approxnorm::APPROXNORM_TARGET
