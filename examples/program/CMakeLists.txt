if(NOT TARGET nlohmann_json::nlohmann_json)
  saltus_require(nlohmann_json nlohmann-json3-dev SALTUS_BUILD_EXAMPLES)
endif()
find_package(Iconv REQUIRED)

# io: files as people save them. app: model files, methods and plots. cli: the command line on both.
file(GLOB io_sources CONFIGURE_DEPENDS io/*.cpp)
add_library(saltus-io STATIC ${io_sources})
target_include_directories(saltus-io PUBLIC .)
target_link_libraries(saltus-io PUBLIC saltus-program PRIVATE Iconv::Iconv nlohmann_json::nlohmann_json)
find_library(SALTUS_CCTZ cctz)
find_path(SALTUS_CCTZ_DIR cctz/time_zone.h)
if(SALTUS_STANDALONE)
  target_compile_definitions(saltus-io PRIVATE SALTUS_WITHOUT_ZONES)
elseif(SALTUS_CCTZ AND SALTUS_CCTZ_DIR)
  target_include_directories(saltus-io SYSTEM PRIVATE ${SALTUS_CCTZ_DIR})
  target_link_libraries(saltus-io PRIVATE ${SALTUS_CCTZ})
else()
  message(WARNING "--time-zone is left out: it needs cctz (libcctz-dev)")
  target_compile_definitions(saltus-io PRIVATE SALTUS_WITHOUT_ZONES)
endif()

file(GLOB app_sources CONFIGURE_DEPENDS app/*.cpp cli/*.cpp)
list(FILTER app_sources EXCLUDE REGEX "/main.cpp$")
add_library(saltus-app STATIC ${app_sources})
# It calls only the entry points of saltus::compiled, so it links with a build for any processor.
target_compile_definitions(saltus-app PRIVATE SALTUS_VERSION="${PROJECT_VERSION}" SALTUS_COMPILED_FOR=-1)
target_link_libraries(saltus-app PUBLIC saltus-io saltus-compiled-usage nlohmann_json::nlohmann_json)

# Each unit reads the headers anew, so a target's files are merged into one.
set_target_properties(saltus-io saltus-app PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_options(saltus-io PRIVATE ${saltus_short_build})
# It only passes options and results on, so it is compiled for a short build.
target_compile_options(saltus-app PRIVATE $<$<CONFIG:Release>:-O1>)

if(SALTUS_STANDALONE)
  return()
endif()

add_executable(saltus-cli cli/main.cpp)
set_target_properties(saltus-cli PROPERTIES OUTPUT_NAME saltus)
target_link_libraries(saltus-cli PRIVATE saltus-app saltus::compiled)

find_package(PkgConfig QUIET)
if(PKG_CONFIG_FOUND)
  pkg_check_modules(httplib QUIET IMPORTED_TARGET cpp-httplib)
endif()
find_path(SALTUS_DYGRAPHS_DIR dygraph.min.js PATHS /usr/share/javascript/dygraphs)
if(httplib_FOUND AND SALTUS_DYGRAPHS_DIR)
  add_subdirectory(explorer)
  target_link_libraries(saltus-app PRIVATE saltus-explorer)
else()
  message(WARNING "`saltus explore` is left out: it needs pkg-config, cpp-httplib "
                  "(libcpp-httplib-dev) and dygraphs (libjs-dygraphs, or -DSALTUS_DYGRAPHS_DIR)")
endif()
