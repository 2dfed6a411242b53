// Owns a method's coefficients, laid out for the kernel in one precision.
#pragma once

#include <vector>

#include "task.hpp"

namespace approxnorm {

// The flat list of numbers comes from `pack` in _packing.py, which gives its layout.
template <class T> class Method {
  public:
    // Throws std::invalid_argument if the numbers do not describe a method.
    explicit Method(const std::vector<double> &numbers);
    Method(const Method &) = delete;
    Method &operator=(const Method &) = delete;

    Coefficients<T> coefficients() const {
        if (formula.count > 0)
            return {&formula, nullptr};
        return {nullptr, &spline};
    }

  private:
    Formula<T> formula{};
    Spline<T> spline{};
    std::vector<Row<T>> body_rows, tail_rows;
    std::vector<Bits<T>> body_guide, tail_guide;
};

extern template class Method<double>;
extern template class Method<float>;

} // namespace approxnorm
