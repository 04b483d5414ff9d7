saltus_require(Catch2 catch2 SALTUS_BUILD_TESTS)
saltus_require(nlohmann_json nlohmann-json3-dev SALTUS_BUILD_TESTS)

file(GLOB sources CONFIGURE_DEPENDS laws/*.cpp operators/*.cpp model/*.cpp estimators/*.cpp)
add_executable(saltus-tests support/main.cpp ${sources})
target_include_directories(saltus-tests PRIVATE .)
target_compile_definitions(saltus-tests PRIVATE SALTUS_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(saltus-tests PRIVATE saltus-program nlohmann_json::nlohmann_json
  $<IF:$<VERSION_LESS:${Catch2_VERSION},3>,Catch2::Catch2,Catch2::Catch2WithMain>)

# Each unit compiles the engines anew, so the files are merged into a few.
set_target_properties(saltus-tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 8)
set_source_files_properties(support/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
                            COMPILE_OPTIONS -O0)

list(APPEND CMAKE_MODULE_PATH ${Catch2_DIR})
include(Catch)
catch_discover_tests(saltus-tests)

add_library(not-a-law OBJECT EXCLUDE_FROM_ALL packaging/not_a_law.cpp)
target_link_libraries(not-a-law PRIVATE saltus::saltus)
add_test(NAME "A type that is no law does not compile"
         COMMAND ${CMAKE_COMMAND} --build ${PROJECT_BINARY_DIR} --target not-a-law)
set_tests_properties("A type that is no law does not compile" PROPERTIES
                     PASS_REGULAR_EXPRESSION "Law.*exponent")

# The second way of consuming also takes the other FFT, and the third another compiler if any.
find_program(SALTUS_OTHER_COMPILER NAMES clang++-19 clang++-16)
if(NOT SALTUS_OTHER_COMPILER)
  set(SALTUS_OTHER_COMPILER ${CMAKE_CXX_COMPILER})
endif()
set(consume ${CMAKE_CURRENT_SOURCE_DIR}/packaging/consume.sh)
add_test(NAME consumer-add_subdirectory COMMAND ${consume} add_subdirectory ${CMAKE_CXX_COMPILER})
add_test(NAME consumer-find_package
         COMMAND ${consume} find_package ${CMAKE_CXX_COMPILER} -DSALTUS_USE_EIGEN_FFT=ON)
add_test(NAME consumer-FetchContent COMMAND ${consume} FetchContent ${SALTUS_OTHER_COMPILER})

if(TARGET saltus-cli)
  find_package(Python3 REQUIRED COMPONENTS Interpreter)
  file(GLOB scripts CONFIGURE_DEPENDS cli/*_test.py)
  foreach(script IN LISTS scripts)
    get_filename_component(name ${script} NAME_WE)
    add_test(NAME cli-${name} COMMAND Python3::Interpreter -B ${script})
    set_tests_properties(cli-${name} PROPERTIES ENVIRONMENT SALTUS=$<TARGET_FILE:saltus-cli>)
  endforeach()
endif()
