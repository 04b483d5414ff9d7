#pragma once

// The width of a pack, and so the layout of whatever holds one, follows the compiler's target.
#if defined(__AVX512F__)
#define SALTUS_INSTRUCTION_SET avx512
#elif defined(__AVX2__)
#define SALTUS_INSTRUCTION_SET avx2
#elif defined(__AVX__)
#define SALTUS_INSTRUCTION_SET avx
#elif defined(__ARM_FEATURE_SVE)
#define SALTUS_INSTRUCTION_SET sve
#else
#define SALTUS_INSTRUCTION_SET baseline
#endif

// Every later `namespace saltus::detail` reopens this one, so the engines of units that are built
// for different targets have different names, and the linker cannot mix them. A header must
// therefore include this one before it opens that namespace; check.hpp does.
namespace saltus::inline SALTUS_INSTRUCTION_SET::detail {}
