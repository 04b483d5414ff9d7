#pragma once

#include <algorithm>
#include <concepts>
#include <cstdint>
#include <memory>
#include <new>
#include <vector>

#include <saltus/detail/numerics/huge_pages.hpp>

namespace saltus::detail {

/// Storage on cache-line boundaries whose numbers are not cleared first.
template <class T>
struct BufferAllocator {
  using value_type = T;
  static constexpr std::align_val_t alignment{64};

  BufferAllocator() = default;
  template <class U>
  explicit BufferAllocator(const BufferAllocator<U>& /*other*/) {}

  T* allocate(std::size_t count) {
    if (count > PTRDIFF_MAX / sizeof(T)) throw std::bad_array_new_length();
    T* memory = static_cast<T*>(::operator new(count * sizeof(T), alignment));
    prefer_huge_pages(memory, count);
    return memory;
  }
  void deallocate(T* memory, std::size_t /*count*/) { ::operator delete(memory, alignment); }
  void construct(T* place) { ::new (static_cast<void*>(place)) T; }

  bool operator==(const BufferAllocator&) const = default;
};

/// A vector for the engines: aligned, and not zeroed when it grows.
template <class T>
using Buffer = std::vector<T, BufferAllocator<T>>;

template <class T>
[[gnu::noinline]] void regrow(Buffer<T>& buffer, Index count) {
  buffer.clear();
  buffer.resize(count);
}

/// Room for `count` values, with no promise about the old ones.
template <class T>
[[gnu::always_inline]] inline T* make_room(Buffer<T>& buffer, Index count) {
  if (std::ssize(buffer) < count) regrow(buffer, count + count / 4);
  return buffer.data();
}

}  // namespace saltus::detail
