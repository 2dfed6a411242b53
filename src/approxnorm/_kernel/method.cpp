#include "method.hpp"

#include <algorithm>
#include <cstring>
#include <limits>
#include <stdexcept>

namespace approxnorm {
namespace {

void require(bool holds, const char *otherwise) {
    if (!holds)
        throw std::invalid_argument(otherwise);
}

template <class To, class From> To same_bits(From value) {
    To result;
    std::memcpy(&result, &value, sizeof result);
    return result;
}

class Cursor {
  public:
    explicit Cursor(const std::vector<double> &numbers) : numbers(numbers) {}

    template <class T> T next() {
        require(at < numbers.size(), "the coefficients end early");
        return T(numbers[at++]);
    }

  private:
    const std::vector<double> &numbers;
    std::size_t at = 0;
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
    const auto key_of = [&](int row) { return same_bits<Key>(table.rows[row].y0); };
    const bool rising = table.rows[0].y0 == table.lowest;
    const int shift = table.shift;
    table.first_cell = same_bits<Key>(table.lowest) >> shift;
    guide.assign((same_bits<Key>(table.highest) >> shift) - table.first_cell + 1, 0);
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
    // The coarsest guide that works is the smallest.
    for (int bits = 0; bits <= 10; ++bits) {
        table.shift = std::numeric_limits<T>::digits - 1 - bits;
        const bool rows_fit = Bits<T>(table.count) <= ~Bits<T>(0) >> table.shift;
        if (rows_fit && fill_guide(table, guide))
            return table;
    }
    throw std::invalid_argument("a table's knots are too close together");
}

} // namespace

template <class T> Method<T>::Method(const std::vector<double> &numbers) {
    Cursor from(numbers);
    formula.count = from.next<int>();
    require(formula.count >= 0 && formula.count <= Formula<T>::max_pieces, "too many pieces");
    for (int k = 0; k < formula.count; ++k)
        formula.pieces[k] = {from.next<T>(), from.next<T>(), from.next<T>(),
                             from.next<T>(), from.next<T>(), from.next<T>()};
    if (formula.count > 0)
        return;

    spline.step = from.next<T>();
    spline.tail_bits = from.next<int>();
    body_rows = read_rows<T>(from);
    tail_rows = read_rows<T>(from);
    spline.body = make_table(body_rows, body_guide);
    spline.tail = make_table(tail_rows, tail_guide);
    // The last row only marks where the body ends.
    spline.end = spline.step * T(spline.body.count - 1);
}

template class Method<double>;
template class Method<float>;

} // namespace approxnorm
