#pragma once

// The width of a pack, and so the layout of whatever holds one, follows the compiler's target.
#if defined(__AVX512F__)
#define SALTUS_INSTRUCTION_SET avx512
#define SALTUS_INSTRUCTION_SET_NUMBER 3
#elif defined(__AVX2__)
#define SALTUS_INSTRUCTION_SET avx2
#define SALTUS_INSTRUCTION_SET_NUMBER 2
#elif defined(__AVX__)
#define SALTUS_INSTRUCTION_SET avx
#define SALTUS_INSTRUCTION_SET_NUMBER 1
#elif defined(__ARM_FEATURE_SVE)
#define SALTUS_INSTRUCTION_SET sve
#define SALTUS_INSTRUCTION_SET_NUMBER 4
#else
#define SALTUS_INSTRUCTION_SET baseline
#define SALTUS_INSTRUCTION_SET_NUMBER 0
#endif

// Every later `namespace saltus::detail` reopens this one, so the engines of units that are built
// for different targets have different names, and the linker cannot mix them. A header must
// therefore include this one before it opens that namespace; check.hpp does.
namespace saltus::inline SALTUS_INSTRUCTION_SET::detail {}
