# The package, complete and importable, in this folder of the build; pip installs its modules.
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
                OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

set(SALTUS_PYTHON_LEVELS "x86-64-v3" CACHE STRING "Levels of x86-64 that get a module of their own")
if(SALTUS_NATIVE OR SALTUS_ARCHITECTURE OR NOT CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  set(SALTUS_PYTHON_LEVELS "")
endif()

set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/saltus)
file(GLOB python_files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} saltus/*.py saltus/*.pyi saltus/py.typed)
foreach(file IN LISTS python_files)
  configure_file(${file} ${file} COPYONLY)
endforeach()

nanobind_add_module(_processor NB_SUPPRESS_WARNINGS binding/processor.cpp ${PROJECT_SOURCE_DIR}/examples/program/cli/dispatch.cpp)
target_link_libraries(_processor PRIVATE saltus::saltus)
target_include_directories(_processor PRIVATE ${PROJECT_SOURCE_DIR}/examples/program)
install(TARGETS _processor LIBRARY DESTINATION saltus COMPONENT python)

file(GLOB binding_sources CONFIGURE_DEPENDS binding/*.cpp)
list(FILTER binding_sources EXCLUDE REGEX processor.cpp)

# add_core(NAME LIBRARY...): the binding, on these builds of the library and the command line.
function(add_core name)
  nanobind_add_module(${name} NOMINSIZE NB_SUPPRESS_WARNINGS ${binding_sources})
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_include_directories(${name} PRIVATE .)
  target_compile_definitions(${name} PRIVATE SALTUS_MODULE=${name} SALTUS_VERSION="${PROJECT_VERSION}")
  target_link_libraries(${name} PRIVATE ${ARGN})
  install(TARGETS ${name} LIBRARY DESTINATION saltus COMPONENT python)
endfunction()

# add_for_level(TARGET LEVEL LIBRARY): builds the sources of a library again, as TARGET-LEVEL.
function(add_for_level target level library)
  get_target_property(folder ${target} SOURCE_DIR)
  get_target_property(sources ${target} SOURCES)
  list(TRANSFORM sources PREPEND ${folder}/ REGEX "^[^/]")
  add_library(${target}-${level} STATIC ${sources})
  foreach(property IN ITEMS UNITY_BUILD UNITY_BUILD_BATCH_SIZE COMPILE_OPTIONS COMPILE_DEFINITIONS)
    get_property(value TARGET ${target} PROPERTY ${property})
    set_property(TARGET ${target}-${level} PROPERTY ${property} ${value})
  endforeach()
  target_link_libraries(${target}-${level} PUBLIC ${library})
endfunction()

add_core(_core_baseline saltus-commands)
foreach(level IN LISTS SALTUS_PYTHON_LEVELS)
  # The reader holds no Eigen object, so one build of it serves every level.
  add_library(saltus-${level} INTERFACE)
  target_compile_options(saltus-${level} INTERFACE -march=${level})
  target_compile_definitions(saltus-${level} INTERFACE SALTUS_COMPILED)
  target_link_libraries(saltus-${level} INTERFACE saltus-io nlohmann_json::nlohmann_json)
  add_for_level(saltus-compiled ${level} saltus-${level})
  add_for_level(saltus-app ${level} saltus-compiled-${level})
  add_for_level(saltus-commands ${level} saltus-app-${level})
  string(MAKE_C_IDENTIFIER ${level} suffix)
  add_core(_core_${suffix} saltus-commands-${level})
endforeach()
