// A method's coefficients in one float type, laid out as its family's kernel reads them.
#pragma once

#include <memory>
#include <string>
#include <vector>

namespace approxnorm {

template <class T> struct Method {
    // Throws std::invalid_argument for an unknown family, or numbers that it cannot read.
    Method(std::string family, const std::vector<double> &numbers);

    std::string family;
    std::shared_ptr<const void> coefficients;
};

} // namespace approxnorm
