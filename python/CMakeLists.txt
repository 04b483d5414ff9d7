# The package, complete and importable, in this folder of the build; pip installs its modules.
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
                OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

set(SALTUS_PYTHON_LEVELS "x86-64-v3" CACHE STRING "Levels of x86-64 that get a module of their own")
# A module links units of two instruction sets, whose symbols only GCC keeps apart.
if(SALTUS_NATIVE OR SALTUS_ARCHITECTURE OR NOT CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64"
   OR NOT CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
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
list(FILTER binding_sources EXCLUDE REGEX "/(module|processor).cpp$")

# add_core(NAME LIBRARY): a module, on one build of the library. All else is shared between them.
function(add_core name library)
  nanobind_add_module(${name} NOMINSIZE NB_SUPPRESS_WARNINGS binding/module.cpp)
  target_include_directories(${name} PRIVATE .)
  target_compile_definitions(${name} PRIVATE SALTUS_MODULE=${name} SALTUS_VERSION="${PROJECT_VERSION}")
  target_link_libraries(${name} PRIVATE saltus-binding ${library})
  install(TARGETS ${name} LIBRARY DESTINATION saltus COMPONENT python)
endfunction()

add_core(_core_baseline saltus::compiled)
foreach(level IN LISTS SALTUS_PYTHON_LEVELS)
  saltus_add_compiled(saltus-compiled-${level})
  target_compile_options(saltus-compiled-${level} PRIVATE -march=${level})
  string(MAKE_C_IDENTIFIER ${level} suffix)
  add_core(_core_${suffix} saltus-compiled-${level})
endforeach()

add_library(saltus-binding STATIC ${binding_sources})
set_target_properties(saltus-binding PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_include_directories(saltus-binding PRIVATE .)
target_compile_definitions(saltus-binding PRIVATE SALTUS_COMPILED_FOR=-1)
target_compile_options(saltus-binding PRIVATE ${saltus_short_build})
get_target_property(nanobind_libraries _core_baseline LINK_LIBRARIES)
list(FILTER nanobind_libraries INCLUDE REGEX "^nanobind")
target_link_libraries(saltus-binding PUBLIC saltus-app PRIVATE ${nanobind_libraries})
