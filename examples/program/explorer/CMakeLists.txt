# The page and its chart library are built into the program.
file(GLOB assets CONFIGURE_DEPENDS page/*)
list(APPEND assets ${SALTUS_DYGRAPHS_DIR}/dygraph.min.js ${SALTUS_DYGRAPHS_DIR}/dygraph.css)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${assets})
set(cases "")
foreach(asset IN LISTS assets)
  get_filename_component(name ${asset} NAME)
  file(READ ${asset} bytes HEX)
  file(SIZE ${asset} size)
  string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${bytes}")
  string(APPEND cases "  if (name == \"${name}\") return {\"${bytes}\", ${size}};\n")
endforeach()
file(CONFIGURE OUTPUT assets.cpp @ONLY CONTENT [[
#include "explorer/assets.hpp"
std::string_view explorer::asset(std::string_view name) {
@cases@  return {};
}
]])

add_library(saltus-explorer STATIC ${CMAKE_CURRENT_BINARY_DIR}/assets.cpp)
target_include_directories(saltus-explorer PRIVATE ..)
target_compile_features(saltus-explorer PRIVATE cxx_std_20)
# These join the unit of whatever links this, whose headers they share.
target_sources(saltus-explorer INTERFACE workbench.cpp recipes.cpp explorer.cpp)
target_compile_definitions(saltus-explorer INTERFACE SALTUS_HAS_EXPLORER)
target_link_libraries(saltus-explorer INTERFACE ${CMAKE_DL_LIBS})

add_library(saltus-server MODULE server.cpp)
target_include_directories(saltus-server PRIVATE ..)
target_compile_features(saltus-server PRIVATE cxx_std_20)
target_compile_options(saltus-server PRIVATE $<$<CONFIG:Release>:-O1>)
target_link_libraries(saltus-server PRIVATE PkgConfig::httplib)
set_target_properties(saltus-server PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
add_dependencies(saltus-cli saltus-server)
# Where the program finds it: in the build, beside a copy, installed, and as a tuned build.
set(places "$ORIGIN;$ORIGIN/../libexec/saltus;$ORIGIN/..")
set_target_properties(saltus-cli PROPERTIES BUILD_RPATH "${places};${PROJECT_BINARY_DIR}"
                                            INSTALL_RPATH "${places}")
