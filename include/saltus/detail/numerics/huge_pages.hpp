#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <vector>

#ifdef __linux__
#include <sys/mman.h>
#endif

#include <saltus/detail/numerics/check.hpp>

/// Faulting in fresh memory 4 KiB at a time can cost more than the quick estimators do, so long
/// arrays ask for huge pages before they are first written. It is only advice to the system.
namespace saltus::detail {

template <class T>
void prefer_huge_pages([[maybe_unused]] T* data, [[maybe_unused]] std::size_t count) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t page = std::size_t{2} << 20U;
  const std::size_t bytes = count * sizeof(T);
  if (bytes < 2 * page) return;
  const std::size_t before = -reinterpret_cast<std::uintptr_t>(data) % page;
  madvise(reinterpret_cast<char*>(data) + before, (bytes - before) / page * page, MADV_HUGEPAGE);
#endif
}

/// An Eigen array of the given shape, not cleared.
template <std::constructible_from<Index, Index> Array>
Array long_array(Index rows, Index columns = 1) {
  Array array(rows, columns);
  prefer_huge_pages(array.data(), std::size_t(array.size()));
  return array;
}

/// `reserve`, for a vector or a string that may be long.
template <class Sequence>
  requires requires(Sequence sequence) { sequence.capacity(); }
void reserve_long(Sequence& sequence, Index count) {
  sequence.reserve(std::size_t(count));
  prefer_huge_pages(sequence.data(), sequence.capacity());
}

/// A vector of `count` zeros.
template <class T>
std::vector<T> long_vector(Index count) {
  std::vector<T> zeros;
  reserve_long(zeros, count);
  zeros.resize(std::size_t(count));
  return zeros;
}

}  // namespace saltus::detail
