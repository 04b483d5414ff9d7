# saltus::compiled holds the estimators of run-time models, so that they are compiled once. It is
# built only if something links it.
add_library(saltus-compiled STATIC single_process.cpp sums.cpp)
add_library(saltus::compiled ALIAS saltus-compiled)
target_compile_definitions(saltus-compiled PUBLIC SALTUS_COMPILED)
target_link_libraries(saltus-compiled PUBLIC saltus::saltus PRIVATE $<TARGET_NAME_IF_EXISTS:saltus-program>)
