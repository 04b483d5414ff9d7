# Settings for the project's own programs. None of them reaches a consumer of saltus::saltus.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_library(saltus-program INTERFACE)
target_link_libraries(saltus-program INTERFACE saltus::saltus)
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  target_compile_options(saltus-program INTERFACE -Wall -Wextra -Wpedantic -Wno-missing-field-initializers
                         $<$<BOOL:${SALTUS_WERROR}>:-Werror>)
  # GCC 12 at -O3 sees an overlap in "literal" + std::string that cannot happen.
  target_compile_options(saltus-program INTERFACE $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>)
  if(SALTUS_NATIVE OR SALTUS_ARCHITECTURE)
    set(saltus_march -march=${SALTUS_ARCHITECTURE})
    if(SALTUS_NATIVE)
      set(saltus_march -march=native)
    endif()
    # GCC 12 warns about the deliberately undefined operands in its own AVX-512 headers.
    target_compile_options(saltus-program INTERFACE ${saltus_march}
      $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized -Wno-uninitialized>)
  endif()
  if(SALTUS_SANITIZE)
    target_compile_options(saltus-program INTERFACE -fsanitize=${SALTUS_SANITIZE}
                           -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS)
    target_link_options(saltus-program INTERFACE -fsanitize=${SALTUS_SANITIZE})
  endif()
endif()

# Finds a package, or stops with its Debian name and the option that makes it unnecessary.
macro(saltus_require package debian_name option)
  find_package(${package} QUIET)
  if(NOT ${package}_FOUND)
    message(FATAL_ERROR "${package} is missing: install ${debian_name}, or pass -D${option}=OFF")
  endif()
endmacro()
