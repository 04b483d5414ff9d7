# Run by cpack on the staged files. It builds the command line for each of CPACK_SALTUS_LEVELS:
# that for x86-64 replaces bin/saltus, which hands over to the best of the others when it runs.
# A library that was tuned for one processor is left out, or replaced by that of x86-64.
file(GLOB_RECURSE archive "${CPACK_TEMPORARY_DIRECTORY}/*/libsaltus-compiled.a")
file(GLOB_RECURSE archive_target "${CPACK_TEMPORARY_DIRECTORY}/*/saltusCompiled.cmake")
if(archive AND CPACK_SALTUS_MARCH)
  file(REMOVE "${archive}")
endif()

file(GLOB_RECURSE staged "${CPACK_TEMPORARY_DIRECTORY}/*/saltus")
list(FILTER staged INCLUDE REGEX "/bin/saltus$")
if(NOT staged)
  return()
endif()
get_filename_component(bin "${staged}" DIRECTORY)
cmake_host_system_information(RESULT cores QUERY NUMBER_OF_LOGICAL_CORES)

foreach(level IN LISTS CPACK_SALTUS_LEVELS)
  message(STATUS "Building the command line for ${level}")
  set(build "${CPACK_SALTUS_BUILD}/levels/${level}")
  execute_process(COMMAND_ERROR_IS_FATAL ANY OUTPUT_QUIET
    COMMAND "${CMAKE_COMMAND}" -S "${CPACK_SALTUS_SOURCE}" -B "${build}" -DSALTUS_BUILD_TESTS=OFF
            -DSALTUS_ARCHITECTURE=${level} ${CPACK_SALTUS_OPTIONS})
  execute_process(COMMAND_ERROR_IS_FATAL ANY OUTPUT_QUIET
    COMMAND "${CMAKE_COMMAND}" --build "${build}" --target saltus-cli --parallel ${cores})
  if(level STREQUAL "x86-64")
    file(COPY_FILE "${build}/saltus" "${staged}")
    file(COPY_FILE "${build}/include/saltus/compiled/libsaltus-compiled.a" "${archive}")
    file(COPY_FILE "${build}/saltusCompiled.cmake" "${archive_target}")
  else()
    file(COPY "${build}/saltus" DESTINATION "${bin}/../libexec/saltus/${level}")
  endif()
endforeach()
