#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

namespace io {

/// Allocates as usual, but asks for huge pages for long arrays: faulting in the cells of a large
/// file 4 KiB at a time can cost as much as parsing them.
template <class T>
struct LongAllocator : std::allocator<T> {
  template <class U>
  struct rebind {
    using other = LongAllocator<U>;
  };

  T* allocate(std::size_t count) {
    T* memory = std::allocator<T>::allocate(count);
#ifdef MADV_HUGEPAGE
    constexpr std::size_t huge_page = std::size_t{2} << 20U;
    void* start = memory;
    std::size_t bytes = count * sizeof(T);
    if (std::align(huge_page, huge_page, start, bytes) != nullptr)
      madvise(start, bytes - bytes % huge_page, MADV_HUGEPAGE);
#endif
    return memory;
  }
};

template <class T>
using LongVector = std::vector<T, LongAllocator<T>>;

}  // namespace io
