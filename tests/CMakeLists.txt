saltus_require(Catch2 catch2 SALTUS_BUILD_TESTS)
saltus_require(nlohmann_json nlohmann-json3-dev SALTUS_BUILD_TESTS)

# The system's own Python comes first, since its packages hold the browser driver.
find_program(SALTUS_PYTHON python3 HINTS /usr/bin REQUIRED)

set(SALTUS_TEST_FILES "" CACHE STRING "Build only the library tests that match this pattern")
if(SALTUS_TEST_FILES)
  file(GLOB sources CONFIGURE_DEPENDS ${SALTUS_TEST_FILES})
else()
  file(GLOB sources CONFIGURE_DEPENDS */*_test.cpp)
  list(APPEND sources snippets.cpp)
endif()

# The manual's C++ snippets become test cases. In a target of their own, they wait for no library.
file(GLOB pages CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/docs/*.md released/*/manual/*.md)
add_custom_command(OUTPUT snippets.cpp DEPENDS docs/snippets.py ${pages}
  COMMAND ${SALTUS_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/docs/snippets.py snippets.cpp ${pages})
add_custom_target(saltus-snippets DEPENDS snippets.cpp)

add_executable(saltus-tests support/main.cpp ${sources})
add_dependencies(saltus-tests saltus-snippets)
target_include_directories(saltus-tests PRIVATE .)
target_compile_definitions(saltus-tests PRIVATE SALTUS_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                           CATCH_CONFIG_FAST_COMPILE)
target_link_libraries(saltus-tests PRIVATE saltus-program nlohmann_json::nlohmann_json
  $<IF:$<VERSION_LESS:${Catch2_VERSION},3>,Catch2::Catch2,Catch2::Catch2WithMain>)

if(sources MATCHES "/automatic/")
  target_link_libraries(saltus-tests PRIVATE saltus::compiled)
endif()

# Each unit compiles the engines anew, so the files are merged into one.
set_target_properties(saltus-tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(support/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
                            COMPILE_OPTIONS -O0)

list(APPEND CMAKE_MODULE_PATH ${Catch2_DIR})
include(Catch)
if(SALTUS_TEST_FILES)
  catch_discover_tests(saltus-tests)
else()
  catch_discover_tests(saltus-tests TEST_SPEC "[long]" PROPERTIES COST 200) # these start first
  catch_discover_tests(saltus-tests TEST_SPEC "~[long]")
endif()
