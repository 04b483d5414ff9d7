# Finds Python. Where the system has no Eigen or no JSON headers, those of its environment serve.
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

# The libraries go into a module, which exports nothing of theirs.
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

# Sets VARIABLE to a path within an installed distribution; empty if there is none.
function(saltus_locate variable distribution path)
  execute_process(OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET
    COMMAND ${Python_EXECUTABLE} -c
            "import importlib.metadata as m; print(m.distribution('${distribution}').locate_file('${path}'))")
  set(${variable} "${found}" PARENT_SCOPE)
endfunction()

saltus_locate(eigen_prefix cmeel-eigen cmeel.prefix)
list(APPEND CMAKE_SYSTEM_PREFIX_PATH ${eigen_prefix}) # these are searched last

find_package(nlohmann_json QUIET)
saltus_locate(json_folder nlohmann-json nlohmann_json/include)
if(NOT TARGET nlohmann_json::nlohmann_json AND json_folder)
  add_library(nlohmann_json::nlohmann_json INTERFACE IMPORTED)
  target_include_directories(nlohmann_json::nlohmann_json INTERFACE ${json_folder})
endif()
