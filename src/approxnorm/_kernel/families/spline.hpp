// The "precise" method: a rational spline for Q in the body, and for -log Q in the tail.
// _math/families/spline.py states the same mathematics and derives it.
//
// Every row index comes from a clamped value, so no lane reads outside a table.
#pragma once

#include <algorithm>

#include "families/family.hpp"
#include "families/smaller_tail.hpp"
#include "simd/elementary.hpp"
#include "simd/rows.hpp"

namespace approxnorm {

template <class T> struct Table {
    const Row<T> *rows;
    int count;
    // The guide finds the row of a y in [lowest, highest] with one read and no branch. The leading
    // bits of y, k >> shift, pick a cell that holds at most one knot. With e = guide[cell -
    // first_cell], the row is (e + k) >> shift if y0 rises, and (e - k) >> shift if it falls:
    // e is chosen so that the low bits carry into the row's number exactly at the knot.
    const Bits<T> *guide;
    T lowest, highest;
    int shift;
    Bits<T> first_cell;
};

template <class T> std::vector<Row<T>> read_rows(Cursor &from) {
    const int count = from.next<int>();
    require(count > 1, "a table needs two rows or more");
    std::vector<Row<T>> rows;
    for (int i = 0; i < count; ++i)
        rows.push_back({from.next<T>(), from.next<T>(), from.next<T>(), from.next<T>()});
    return rows;
}

// Cuts the range of y0 into cells by the leading bits of a float, whose order is that of the
// floats. Fails if some cell holds two knots.
template <class T> bool fill_guide(Table<T> &table, std::vector<Bits<T>> &guide) {
    using Key = Bits<T>;
    const auto key_of = [&](int row) { return xsimd::bit_cast<Key>(table.rows[row].y0); };
    const bool rising = table.rows[0].y0 == table.lowest;
    const int shift = table.shift;
    table.first_cell = xsimd::bit_cast<Key>(table.lowest) >> shift;
    guide.assign((xsimd::bit_cast<Key>(table.highest) >> shift) - table.first_cell + 1, 0);
    int row = 0;
    for (std::size_t walked = 0; walked < guide.size(); ++walked) {
        const std::size_t at = rising ? walked : guide.size() - 1 - walked;
        const Key cell = Key(table.first_cell + at);
        const auto next_knot_is_here = [&] {
            return row + 1 < table.count && key_of(row + 1) >> shift == cell;
        };
        // The key at which `row` starts, as far as this cell is concerned.
        Key start = rising ? cell << shift : ((cell + 1) << shift) - 1;
        if (next_knot_is_here())
            start = key_of(++row);
        if (next_knot_is_here())
            return false;
        guide[at] = rising ? (Key(row) << shift) - start : (Key(row) << shift) + start;
    }
    table.guide = guide.data();
    return true;
}

template <class T>
Table<T> make_table(const std::vector<Row<T>> &rows, std::vector<Bits<T>> &guide) {
    Table<T> table{};
    table.rows = rows.data();
    table.count = int(rows.size());
    const T first = rows[0].y0, last = rows[table.count - 1].y0;
    table.lowest = std::min(first, last);
    table.highest = std::max(first, last);
    for (int row = 1; row < table.count; ++row)
        require(rows[row].y0 > 0 && (rows[row].y0 > rows[row - 1].y0) == (last > first),
                "a table must be positive and monotonic");
    // Try the widest cells first, as they make the smallest guide.
    for (int bits = 0; bits <= 10; ++bits) {
        table.shift = std::numeric_limits<T>::digits - 1 - bits;
        const bool rows_fit = Bits<T>(table.count) <= ~Bits<T>(0) >> table.shift;
        if (rows_fit && fill_guide(table, guide))
            return table;
    }
    throw std::invalid_argument("a table's knots are too close together");
}

template <class T> class Spline {
  public:
    Table<T> body; // Q against |x|, in rows of width `step`, up to `end`
    Table<T> tail; // -log Q against x^2, in 2^tail_bits rows a binade, from end^2
    T step, end;
    int tail_bits;

    explicit Spline(Cursor &from) {
        step = from.next<T>();
        tail_bits = from.next<int>();
        body_rows = read_rows<T>(from);
        tail_rows = read_rows<T>(from);
        body = make_table(body_rows, body_guide);
        tail = make_table(tail_rows, tail_guide);
        // The last row only marks where the body ends.
        end = step * T(body.count - 1);
    }

    // The tables point into the vectors.
    Spline(const Spline &) = delete;
    Spline &operator=(const Spline &) = delete;

  private:
    std::vector<Row<T>> body_rows, tail_rows;
    std::vector<Bits<T>> body_guide, tail_guide;
};

} // namespace approxnorm

namespace approxnorm::APPROXNORM_TARGET {

template <class T> class SplineKernel {
    using Self = SplineKernel;
    using V = Vec<T>;
    using Index = Bits<T>;
    static constexpr int width = lanes<T>;

  public:
    static constexpr const char *family = "spline";
    using Coefficients = Spline<T>;

    static constexpr auto exports() {
        return std::array{EXPORT(cdf),     EXPORT(logcdf),         EXPORT(pdf),
                          EXPORT(logpdf),  EXPORT(central),        EXPORT(ppf),
                          EXPORT(ilogcdf), EXPORT(central_inverse)};
    }

    explicit SplineKernel(const Spline<T> &spline) : spline(spline) {}

    void cdf(const T *in, T *out, int n) const {
        in_body(in, n, [&](int i, V x, V y0, V rise, Mask<T> outside) {
            V q = y0 + rise;
            if (xsimd::any(outside))
                q = xsimd::select(outside, tail_probability(x), q);
            store_prefetching(out + i, cdf_from_tail(q, x));
        });
    }

    void logcdf(const T *in, T *out, int n) const {
        Scratch scratch;
        Block<T> &tails = scratch.block<T>();
        in_body(in, n, [&](int i, V x, V y0, V rise, Mask<T> outside) {
            V q = y0 + rise;
            if (xsimd::any(outside & (x > T(0))))
                q = xsimd::select(outside, tail_probability(x), q);
            store(tails, i, q);
        });
        const T end = spline.end;
        for (int i = 0; i < n; i += width) {
            const V x = load_prefetching(in + i), q = load(tails, i);
            V log = log_near_one(cdf_from_tail(q, x), xsimd::select(x < T(0), q - T(1), -q));
            if (xsimd::any(x <= -end))
                log = xsimd::select(x <= -end, -minus_log_tail(x), log);
            store_prefetching(out + i, xsimd::select(xsimd::isnan(x), x, log));
        }
    }

    void pdf(const T *in, T *out, int n) const {
        for (int i = 0; i < n; i += width) {
            const V x = load_prefetching(in + i);
            store_prefetching(out + i, NegativeExp<T>(T(0.5) * x * x).scaled_up() *
                                           T(0.3989422804014327) * NegativeExp<T>::scale_down);
        }
    }

    void logpdf(const T *in, T *out, int n) const {
        for (int i = 0; i < n; i += width)
            store_prefetching(out + i, log_gaussian(load_prefetching(in + i)));
    }

    // 1 - 2Q = (1 - 2 y0) - 2 rise. Forming Q = y0 + rise first would lose the digits near 0.
    void central(const T *in, T *out, int n) const {
        in_body(in, n, [&](int i, V x, V y0, V rise, Mask<T> outside) {
            V s = (T(1) - (y0 + y0)) - (rise + rise);
            if (xsimd::any(outside))
                s = xsimd::select(outside, T(1) - T(2) * tail_probability(x), s);
            store_prefetching(out + i, with_sign(xsimd::abs(s), x));
        });
    }

    void ppf(const T *in, T *out, int n) const {
        Scratch scratch;
        Block<T> &keys = scratch.block<T>();
        for (int i = 0; i < n; i += width)
            store(keys, i, body_key(smaller_tail(load_prefetching(in + i))));
        invert(keys, out, n, [&](int i) {
            const V p = load_prefetching(in + i);
            return Tail{smaller_tail(p), V(0), p - T(0.5), V(0)};
        });
    }

    void ilogcdf(const T *in, T *out, int n) const {
        Scratch scratch;
        Block<T> &keys = scratch.block<T>(), &bases = scratch.block<T>(),
                 &offsets = scratch.block<T>();
        for (int i = 0; i < n; i += width) {
            const auto [base, offset] = smaller_tail_from_log(load_prefetching(in + i));
            store(bases, i, base);
            store(offsets, i, offset);
            store(keys, i, body_key(base + offset));
        }
        invert(keys, out, n, [&](int i) {
            const V log_p = load_prefetching(in + i);
            return Tail{load(bases, i), load(offsets, i), log_of_twice(log_p), log_p};
        });
    }

    void central_inverse(const T *in, T *out, int n) const {
        Scratch scratch;
        Block<T> &keys = scratch.block<T>();
        for (int i = 0; i < n; i += width)
            store(keys, i, body_key(T(0.5) - T(0.5) * xsimd::abs(load_prefetching(in + i))));
        invert(keys, out, n, [&](int i) {
            const V s = load_prefetching(in + i);
            const auto [base, offset] = smaller_tail_from_central(s);
            return Tail{base, offset, s, V(0)};
        });
    }

  private:
    const Spline<T> &spline;

    struct Tail {
        V base, offset; // as in `SmallerTail`
        V side;         // has the sign of the quantile
        V log_p;        // 0 if the caller has none
    };

    // Clamps to [lowest, highest], and turns NaN into `lowest`.
    static APPROXNORM_INLINE V clamp(V v, T lowest, T highest) {
        return at_most(xsimd::select(v >= lowest, v, V(lowest)), highest);
    }

    APPROXNORM_INLINE V body_key(V q) const {
        return clamp(q, spline.body.lowest, spline.body.highest);
    }

    static APPROXNORM_INLINE V rise_of(const Rows<T> &row, V t) {
        return divide(t, xsimd::fma(xsimd::fma(row.gamma, t, row.beta), t, row.alpha));
    }

    // The t at which a row has risen by d: the smaller root of d (alpha + beta t + gamma t^2) = t.
    static APPROXNORM_INLINE V run_of(const Rows<T> &row, V d) {
        const V b = xsimd::fnma(d, row.beta, V(1));
        const V top = (d + d) * row.alpha;
        return divide(top, b + square_root(xsimd::fnma(top, (d + d) * row.gamma, b * b)));
    }

    // Calls finish(i, x, y0, rise, outside), where Q = y0 + rise in lanes that are not `outside`.
    template <class Finish>
    APPROXNORM_INLINE void in_body(const T *in, int n, Finish finish) const {
        Scratch scratch;
        Block<Index> &index = scratch.block<Index>();
        Block<T> &run = scratch.block<T>();
        const T end = spline.end, step = spline.step;
        const Row<T> *rows = spline.body.rows;
        // The row is floor(key / step), found by rounding key / step - 1/2. As that can be
        // negative, the shift is in the middle of the range where floats are spaced 1 apart.
        const V shift(rounding_shift<T> * T(1.5));
        for (int i = 0; i < n; i += width) {
            const V a = xsimd::abs(load_prefetching(in + i));
            // a is not negative, so only its upper limit and NaN need a clamp. At a knot, either
            // of the two rows is right.
            const V key = xsimd::select(a < end, a, V(end));
            const V shifted = xsimd::fms(key, V(1 / step), V(T(0.5))) + shift;
            store(index, i, bits_of(shifted) - bits_of(shift));
            store(run, i, xsimd::fnma(shifted - shift, V(step), a));
        }
        for (int i = 0; i < n; i += width) {
            const Rows<T> row = load_rows(rows, index + i);
            const V x = load(in + i);
            finish(i, x, row.y0, rise_of(row, load(run, i)), xsimd::abs(x) >= end);
        }
    }

    // The knots of the tail are the floats with only `tail_bits` bits of mantissa.
    APPROXNORM_INLINE int tail_shift() const { return mantissa_bits<T> - spline.tail_bits; }

    APPROXNORM_INLINE V tail_knot(IntVec<T> index) const {
        return from_bits<T>(bits_of(V(spline.end * spline.end)) + (index << tail_shift()));
    }

    APPROXNORM_INLINE V minus_log_tail(V x) const {
        const V u = x * x, first = tail_knot(Index(0));
        const V last = tail_knot(Index(spline.tail.count - 1));
        const V key = xsimd::select(u >= first, xsimd::select(u < last, u, last), first);
        const IntVec<T> index = (bits_of(key) - bits_of(first)) >> tail_shift();
        alignas(64) Index indices[width];
        index.store_aligned(indices);
        const Rows<T> row = load_rows(spline.tail.rows, indices);
        return xsimd::select(u > far_tail<T> * far_tail<T>, T(0.5) * x * x,
                             row.y0 + rise_of(row, u - tail_knot(index)));
    }

    APPROXNORM_RARE V tail_probability(V x) const {
        return NegativeExp<T>(minus_log_tail(x)).value();
    }

    // The row that holds each key, which must lie in [table.lowest, table.highest].
    template <bool rising>
    static APPROXNORM_INLINE void find_rows(Table<T> table, const T *keys, Index *index, int n) {
        for (int i = 0; i < n; ++i) {
            const Index key = xsimd::bit_cast<Index>(keys[i]);
            const Index entry = table.guide[(key >> table.shift) - table.first_cell];
            index[i] = (rising ? entry + key : entry - key) >> table.shift;
        }
    }

    // |x| for a tail below the body's, or outside [0, 1].
    APPROXNORM_RARE V invert_tail(V q, V log_p) const {
        const V y = minus_log_of_tail(q, log_p);
        alignas(64) T keys[width];
        alignas(64) Index indices[width];
        clamp(y, spline.tail.lowest, spline.tail.highest).store_aligned(keys);
        find_rows<true>(spline.tail, keys, indices, width);
        const Rows<T> row = load_rows(spline.tail.rows, indices);
        const V u = tail_knot(load(indices)) + run_of(row, y - row.y0);
        const Mask<T> beyond = y > far_tail<T> * far_tail<T>;
        return square_root(xsimd::select(beyond, y, u)) *
               choose(beyond, T(1.4142135623730951), V(1));
    }

    template <class TailAt>
    APPROXNORM_INLINE void invert(Block<T> &keys, T *out, int n, TailAt tail_at) const {
        Scratch scratch;
        Block<Index> &index = scratch.block<Index>();
        find_rows<false>(spline.body, keys, index, n);
        const T step = spline.step, lowest = spline.body.lowest;
        const Row<T> *rows = spline.body.rows;
        for (int i = 0; i < n; i += width) {
            const Tail tail = tail_at(i);
            const Rows<T> row = load_rows(rows, index + i);
            const V t = run_of(row, (tail.base - row.y0) + tail.offset);
            V a = xsimd::fma(to_float<T>(load(index, i)), V(step), t);
            const Mask<T> outside = tail.base < lowest;
            if (xsimd::any(outside))
                a = xsimd::select(outside, invert_tail(tail.base, tail.log_p), a);
            store_prefetching(out + i, with_sign(xsimd::abs(a), tail.side));
        }
    }
};

} // namespace approxnorm::APPROXNORM_TARGET
