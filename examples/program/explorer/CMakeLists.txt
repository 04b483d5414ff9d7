# The page and its chart library are built into the program, which then needs no files to run.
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
# The server joins the unit of whatever links this, whose headers it shares.
target_sources(saltus-explorer INTERFACE workbench.cpp recipes.cpp server.cpp)
target_compile_definitions(saltus-explorer INTERFACE SALTUS_HAS_EXPLORER)
