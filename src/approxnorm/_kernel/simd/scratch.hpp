// Lends blocks from a store that each thread has.
//
// Python allows a thread's stack to be as small as 32 KB, and it and NumPy need most of that. So no
// block is kept on the stack.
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

    // Room for an object that needs no destructor. Its contents are not initialised.
    template <class Object> APPROXNORM_INLINE Object &take() {
        void *place = store.bytes + store.used;
        if ((store.used += (sizeof(Object) + 63) / 64 * 64) > sizeof(store.bytes))
            std::abort();
        return *new (place) Object;
    }

    template <class T> APPROXNORM_INLINE Block<T> &block() { return take<Block<T>>(); }

  private:
    ScratchStore &store;
    std::size_t before;
};

} // namespace approxnorm::APPROXNORM_TARGET
