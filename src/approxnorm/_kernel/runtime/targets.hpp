// The compilations of the kernel that this CPU can run.
#pragma once

#include <vector>

#include <xsimd/xsimd.hpp>

#include "runtime/task.hpp"

namespace approxnorm {

namespace baseline {
extern const Target target;
}
namespace avx2 {
extern const Target target;
}
namespace avx512 {
extern const Target target;
}

// From the slowest to the fastest. On 64-bit Arm, the baseline is NEON.
inline std::vector<const Target *> supported_targets() {
    std::vector<const Target *> targets = {&baseline::target};
#ifdef APPROXNORM_X86
    const auto cpu = xsimd::available_architectures();
    if (cpu.fma3_avx2)
        targets.push_back(&avx2::target);
    // Every CPU with these four also has AVX-512VL.
    if (cpu.avx512f && cpu.avx512cd && cpu.avx512dq && cpu.avx512bw)
        targets.push_back(&avx512::target);
#endif
    return targets;
}

} // namespace approxnorm
