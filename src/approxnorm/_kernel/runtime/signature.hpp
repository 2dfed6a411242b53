// Reads the roles and the kind of result that a record in _math/records.py names.
#pragma once

#include <algorithm>
#include <sstream>
#include <stdexcept>
#include <string>

#include "runtime/task.hpp"

namespace approxnorm {

// The roles are separated by commas.
inline Signature read_signature(const std::string &roles, const std::string &result) {
    Signature found;
    std::istringstream list(roles);
    for (std::string role; std::getline(list, role, ',');) {
        const int k = found.operand_count++;
        if (k == most_operands)
            throw std::invalid_argument("the kernel takes at most six operands");
        found.is_point[k] = role == "point" || role == "lower" || role == "upper";
        found.argument_count += found.is_point[k] || role == "probability" || role == "shape";
        int *position = role == "lower"       ? &found.lower
                        : role == "upper"     ? &found.upper
                        : role == "loc"       ? &found.loc
                        : role == "scale"     ? &found.scale
                        : role == "remainder" ? &found.remainder
                                              : nullptr;
        if (position)
            *position = k;
        else if (found.argument_count != k + 1)
            throw std::invalid_argument("the kernel cannot take a '" + role + "' in that place");
    }
    // In the order of `Result`.
    const std::string results[] = {"unchanged",      "per scale",      "minus log scale",
                                   "plus log scale", "times variance", "located"};
    const auto *known = std::find(std::begin(results), std::end(results), result);
    if (known == std::end(results))
        throw std::invalid_argument("the kernel has no kind of result '" + result + "'");
    found.result = Result(known - results);
    return found;
}

} // namespace approxnorm
