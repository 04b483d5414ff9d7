# saltus::compiled holds the engines and the estimators of run-time models, compiled once.

# What a unit needs in order to call it.
add_library(saltus-compiled-usage INTERFACE)
target_compile_definitions(saltus-compiled-usage INTERFACE SALTUS_COMPILED)
target_link_libraries(saltus-compiled-usage INTERFACE saltus::saltus)

# saltus_add_compiled(NAME): a build of the library.
function(saltus_add_compiled name)
  set(here ${CMAKE_CURRENT_FUNCTION_LIST_DIR})
  add_library(${name} STATIC ${here}/engines.cpp ${here}/models.cpp)
  set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE ON)
  target_link_libraries(${name} PUBLIC saltus-compiled-usage
                        PRIVATE $<TARGET_NAME_IF_EXISTS:saltus-program>)
  target_compile_options(${name} PRIVATE ${saltus_short_build})
endfunction()

saltus_add_compiled(saltus-compiled)
add_library(saltus::compiled ALIAS saltus-compiled)
if(NOT SALTUS_INSTALL)
  set_target_properties(saltus-compiled PROPERTIES EXCLUDE_FROM_ALL ON)
endif()
