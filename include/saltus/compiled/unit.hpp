// Each unit of saltus::compiled begins with this. Its Eigen takes memory from the caller's, and
// counts on no more alignment than any caller gives.
#pragma once

#define SALTUS_COMPILING
#undef EIGEN_MAX_ALIGN_BYTES
#define EIGEN_MAX_ALIGN_BYTES 16

#include <cstddef>

#include <saltus/detail/numerics/allocation.hpp>

namespace Eigen::internal {

template <>
inline void* conditional_aligned_malloc<true>(std::size_t size) {
  return saltus::caller::allocate(size);
}
template <>
inline void* conditional_aligned_realloc<true>(void* ptr, std::size_t new_size,
                                               std::size_t old_size) {
  return saltus::caller::reallocate(ptr, new_size, old_size);
}
template <>
inline void conditional_aligned_free<true>(void* ptr) {
  saltus::caller::release(ptr);
}

}  // namespace Eigen::internal
