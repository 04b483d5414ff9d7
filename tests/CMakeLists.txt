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

# The manual's C++ snippets become test cases.
file(GLOB pages CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/docs/*.md released/manual/*.md)
add_custom_command(OUTPUT snippets.cpp DEPENDS docs/snippets.py ${pages}
  COMMAND ${SALTUS_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/docs/snippets.py snippets.cpp ${pages})

add_executable(saltus-tests support/main.cpp ${sources})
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

add_library(not-a-law OBJECT EXCLUDE_FROM_ALL packaging/not_a_law.cpp)
target_link_libraries(not-a-law PRIVATE saltus::saltus)
add_test(NAME "A type that is no law does not compile"
         COMMAND ${CMAKE_COMMAND} --build ${PROJECT_BINARY_DIR} --target not-a-law)
set_tests_properties("A type that is no law does not compile" PROPERTIES
                     PASS_REGULAR_EXPRESSION "Law.*exponent")

foreach(flag IN ITEMS -ffast-math -ffinite-math-only)
  add_test(NAME "The flag ${flag} is refused by name"
           COMMAND ${CMAKE_CXX_COMPILER} -std=c++20 ${flag} -fsyntax-only -I${PROJECT_SOURCE_DIR}/include -xc++
                   ${PROJECT_SOURCE_DIR}/include/saltus/detail/numerics/check.hpp)
  set_tests_properties("The flag ${flag} is refused by name" PROPERTIES
                       PASS_REGULAR_EXPRESSION "error.*without.*${flag}")
endforeach()

# The ways of consuming the library, which between them also take the other FFT and, if they are
# installed, the other compilers. One of them is enough to show that two units link.
function(consumer method compiler_name)
  find_program(SALTUS_COMPILER_${method} ${compiler_name})
  set(compiler ${CMAKE_CXX_COMPILER})
  if(SALTUS_COMPILER_${method})
    set(compiler ${SALTUS_COMPILER_${method}})
  endif()
  add_test(NAME consumer-${method}
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/packaging/consume.sh ${method} ${compiler} ${ARGN})
  set_tests_properties(consumer-${method} PROPERTIES COST 100 ENVIRONMENT BUILD=${PROJECT_BINARY_DIR})
endfunction()
consumer(add_subdirectory clang++-16)
consumer(find_package clang++-19 -DSALTUS_USE_EIGEN_FFT=ON -DCMAKE_UNITY_BUILD=ON)
consumer(FetchContent clang++-19 -DCMAKE_UNITY_BUILD=ON)
find_program(SALTUS_DPKG dpkg-shlibdeps)
if(SALTUS_DPKG AND SALTUS_INSTALL AND TARGET saltus-cli)
  consumer(package g++ -DCMAKE_UNITY_BUILD=ON)
endif()

if(TARGET saltus-cli)
  file(GLOB scripts CONFIGURE_DEPENDS cli/*_test.py released/*_test.py)
  if(NOT TARGET saltus-explorer)
    list(FILTER scripts EXCLUDE REGEX explorer_test)
  endif()
  get_target_property(eigen Eigen3::Eigen INTERFACE_INCLUDE_DIRECTORIES)
  foreach(script IN LISTS scripts)
    get_filename_component(name ${script} NAME_WE)
    cmake_path(GET script PARENT_PATH folder)
    cmake_path(GET folder FILENAME suite)
    add_test(NAME ${suite}-${name} COMMAND ${SALTUS_PYTHON} -B ${script})
    set_tests_properties(${suite}-${name} PROPERTIES COST 100 ENVIRONMENT
      "SALTUS=$<TARGET_FILE:saltus-cli>;CXX=${CMAKE_CXX_COMPILER};EIGEN=${eigen}")
  endforeach()
endif()

if(SALTUS_BUILD_PYTHON)
  add_test(NAME python WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
           COMMAND ${Python_EXECUTABLE} -m pytest -q -p no:cacheprovider)
  set_tests_properties(python PROPERTIES COST 200 ENVIRONMENT
    "SALTUS=$<TARGET_FILE:saltus-cli>;PYTHONPATH=${PROJECT_BINARY_DIR}/python;PYTHONPYCACHEPREFIX=${PROJECT_BINARY_DIR}/pycache")
endif()
