#pragma once

#include <Eigen/Core>
#include <cstddef>

#ifdef EIGEN_DEFAULT_TO_ROW_MAJOR
#error "saltus::compiled holds matrices by column, so it cannot take EIGEN_DEFAULT_TO_ROW_MAJOR"
#endif

/// How Eigen allocates follows -march, and vectors pass between saltus::compiled and its caller. So
/// the library has no allocator of its own, and uses these, which each of its callers defines.
namespace saltus::caller {

#ifdef SALTUS_COMPILING

void* allocate(std::size_t size);
void* reallocate(void* memory, std::size_t size, std::size_t old_size);
void release(void* memory);

#else

[[gnu::used]] inline void* allocate(std::size_t size) {
  return Eigen::internal::aligned_malloc(size);
}
[[gnu::used]] inline void* reallocate(void* memory, std::size_t size, std::size_t old_size) {
  return Eigen::internal::aligned_realloc(memory, size, old_size);
}
[[gnu::used]] inline void release(void* memory) { Eigen::internal::aligned_free(memory); }

// Callers that differ would free each other's vectors wrongly. The linker keeps one group of each
// name, so it finds this symbol twice just if there are two alignments.
#ifdef __ELF__
#define SALTUS_CHECK "saltus_needs_its_callers_to_agree_on_EIGEN_MAX_ALIGN_BYTES"
#define SALTUS_GROUP "saltus_aligned_to_" EIGEN_MAKESTRING(EIGEN_DEFAULT_ALIGN_BYTES)
// clang-format off
asm(".ifndef " SALTUS_CHECK "\n"
    ".pushsection .rodata." SALTUS_GROUP ",\"aG\",%progbits," SALTUS_GROUP ",comdat\n"
    ".globl " SALTUS_CHECK "\n"
    ".hidden " SALTUS_CHECK "\n"
    SALTUS_CHECK ": .byte 0\n"
    ".popsection\n"
    ".endif");
// clang-format on
#undef SALTUS_CHECK
#undef SALTUS_GROUP
#endif

#endif

}  // namespace saltus::caller
