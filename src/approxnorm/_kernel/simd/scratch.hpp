// Lends blocks from a store that each thread has.
//
// Python allows a thread's stack to be as small as 32 KB, and needs half of that itself. So only a
// family's functions keep their few blocks on the stack, and all that calls them uses this.
#pragma once

#include <cstdlib>
#include <new>

#include "simd/simd.hpp"

namespace approxnorm {

struct ScratchStore {
    alignas(64) unsigned char bytes[1 << 16];
    std::size_t used;
};

// The calling thread's. It is compiled once, so that all targets share it.
ScratchStore &scratch_store();

} // namespace approxnorm

namespace approxnorm::APPROXNORM_TARGET {

// The blocks go back to the store when this goes out of scope.
class Scratch {
  public:
    APPROXNORM_INLINE Scratch() : store(scratch_store()), before(store.used) {}
    APPROXNORM_INLINE ~Scratch() { store.used = before; }
    Scratch(const Scratch &) = delete;

    template <class T> APPROXNORM_INLINE Block<T> &block() {
        void *place = store.bytes + store.used;
        if ((store.used += sizeof(Block<T>)) > sizeof(store.bytes))
            std::abort();
        return *new (place) Block<T>;
    }

  private:
    ScratchStore &store;
    std::size_t before;
};

} // namespace approxnorm::APPROXNORM_TARGET
