// Compiled once, for the baseline, because every target has the same coefficients and scratch
// store.
#include "runtime/method.hpp"

#include "families/families.hpp"
#include "simd/scratch.hpp"

namespace approxnorm {

template <class T>
Method<T>::Method(std::string name, const std::vector<double> &numbers) : family(std::move(name)) {
    baseline::Families<T>::with_family(family.c_str(), [&](auto *kernel) {
        using Coefficients = typename std::remove_pointer_t<decltype(kernel)>::Coefficients;
        Cursor from(numbers);
        coefficients = std::make_shared<Coefficients>(from);
    });
    if (!coefficients)
        throw std::invalid_argument("the kernel has no family '" + family + "'");
}

ScratchStore &scratch_store() {
    static thread_local ScratchStore store;
    return store;
}

template struct Method<double>;
template struct Method<float>;

} // namespace approxnorm
