#pragma once

#include <concepts>

#include <saltus/detail/numerics/instruction_set.hpp>

#ifdef SALTUS_COMPILED
#include <saltus/detail/numerics/allocation.hpp>
#endif

// `SALTUS_INSTANCE declaration;` names an instance of a template that saltus::compiled holds. It is
// defined in the unit of the engines, and only declared in any other. A unit for another
// instruction set than the library's SALTUS_COMPILED_FOR has no such macro, and compiles its own.
#if defined(SALTUS_COMPILING_ENGINES)
#define SALTUS_INSTANCE template
#elif defined(SALTUS_COMPILED) && \
    (!defined(SALTUS_COMPILED_FOR) || SALTUS_COMPILED_FOR == SALTUS_INSTRUCTION_SET_NUMBER)
#define SALTUS_INSTANCE extern template
#endif

namespace saltus::detail {

/// `template <Deferred = void>` marks a function that knows no types. Unlike an inline one, it is
/// compiled only by a unit that calls it, and can be a SALTUS_INSTANCE.
template <class T>
concept Deferred = std::same_as<T, void>;

}  // namespace saltus::detail
