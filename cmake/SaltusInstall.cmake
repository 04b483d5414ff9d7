include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_DATADIR}/cmake/saltus)
configure_file(cmake/saltusConfig.cmake.in saltusConfig.cmake @ONLY)
write_basic_package_version_file(saltusConfigVersion.cmake COMPATIBILITY SameMajorVersion
                                 ARCH_INDEPENDENT)

# The number of the library's instruction set. A caller with another compiles the engines of its
# typed calls itself, which is what −1 asks of every caller.
set(instruction_set -1)
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  separate_arguments(flags NATIVE_COMMAND "${CMAKE_CXX_FLAGS}")
  execute_process(OUTPUT_VARIABLE macros ERROR_QUIET
    COMMAND ${CMAKE_CXX_COMPILER} ${flags} ${saltus_march} -dM -E -xc++
            ${PROJECT_SOURCE_DIR}/include/saltus/detail/numerics/instruction_set.hpp)
  if(macros MATCHES "SALTUS_INSTRUCTION_SET_NUMBER ([0-9]+)")
    set(instruction_set ${CMAKE_MATCH_1})
  endif()
endif()
get_target_property(compiled_definitions saltus-compiled-usage INTERFACE_COMPILE_DEFINITIONS)
set(archive ${CMAKE_STATIC_LIBRARY_PREFIX}saltus-compiled${CMAKE_STATIC_LIBRARY_SUFFIX})
file(RELATIVE_PATH archive_from_package ${CMAKE_INSTALL_FULL_DATADIR}/cmake/saltus
     ${CMAKE_INSTALL_FULL_LIBDIR}/${archive})
set(other_fft SALTUS_USE_EIGEN_FFT)
if(SALTUS_USE_EIGEN_FFT)
  set(other_fft "NOT SALTUS_USE_EIGEN_FFT")
endif()
configure_file(cmake/saltusCompiled.cmake.in saltusCompiled.cmake @ONLY)

install(TARGETS saltus-compiled OPTIONAL)
install(DIRECTORY include/saltus TYPE INCLUDE PATTERN compiled EXCLUDE)
install(TARGETS saltus EXPORT saltusTargets)
install(EXPORT saltusTargets NAMESPACE saltus:: DESTINATION ${package_dir})
install(FILES cmake/SaltusDependencies.cmake ${PROJECT_BINARY_DIR}/saltusConfig.cmake
              ${PROJECT_BINARY_DIR}/saltusCompiled.cmake
              ${PROJECT_BINARY_DIR}/saltusConfigVersion.cmake DESTINATION ${package_dir})
install(FILES LICENSE README.md TYPE DOC)
if(TARGET saltus-cli)
  install(TARGETS saltus-cli OPTIONAL)
endif()
if(TARGET saltus-server)
  install(TARGETS saltus-server DESTINATION libexec/saltus OPTIONAL)
endif()
if(TARGET saltus-explorer AND EXISTS /usr/share/doc/libjs-dygraphs/copyright)
  install(FILES /usr/share/doc/libjs-dygraphs/copyright TYPE DOC RENAME dygraphs.copyright)
endif()

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ DEB)
  set(CPACK_PACKAGE_CONTACT "The Saltus authors")
  set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libeigen3-dev (>= 3.4)")
  if(NOT SALTUS_USE_EIGEN_FFT)
    string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", libfftw3-dev")
  endif()
  if(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64" AND CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
    set(CPACK_SALTUS_LEVELS x86-64-v3 x86-64-v4)
    if(SALTUS_NATIVE OR SALTUS_ARCHITECTURE)
      list(APPEND CPACK_SALTUS_LEVELS x86-64)
    endif()
    set(CPACK_SALTUS_SOURCE ${PROJECT_SOURCE_DIR})
    set(CPACK_SALTUS_BUILD ${PROJECT_BINARY_DIR})
    set(CPACK_SALTUS_OPTIONS -DCMAKE_CXX_COMPILER=${CMAKE_CXX_COMPILER}
        -DCMAKE_INSTALL_LIBDIR=${CMAKE_INSTALL_LIBDIR} -DCMAKE_INSTALL_DATADIR=${CMAKE_INSTALL_DATADIR}
        -DCMAKE_BUILD_TYPE=${CMAKE_BUILD_TYPE} -DSALTUS_USE_EIGEN_FFT=${SALTUS_USE_EIGEN_FFT})
  endif()
  set(CPACK_SALTUS_MARCH ${saltus_march})
  set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_LIST_DIR}/package_programs.cmake)
  include(CPack)
endif()
