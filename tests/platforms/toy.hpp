// The body of `toy` in tests/toys.py, which is cdf(x) + c cdf(y).
#pragma once

#include "functions/body.hpp"

namespace approxnorm::APPROXNORM_TARGET {

template <class T> struct Toy : BuiltOn<MinimaxKernel<T>> {
    using Self = Toy;
    using BuiltOn<MinimaxKernel<T>>::BuiltOn;

    static constexpr auto exports() { return std::array{EXPORT(toy)}; }

    void toy(const Arguments<T> &in, T *out, int n) const {
        Scratch scratch;
        Block<T> &second = scratch.block<T>();
        this->kernel.cdf(in.values[0], out, n);
        this->kernel.cdf(in.values[1], second, n);
        for (int i = 0; i < n; i += lanes<T>)
            store(out + i, load(out + i) + load(in.values[2] + i) * load(second, i));
    }
};

REGISTER(Toy<T>);

} // namespace approxnorm::APPROXNORM_TARGET
