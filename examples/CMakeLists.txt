add_subdirectory(program)
if(SALTUS_STANDALONE)
  return()
endif()

add_executable(nile nile.cpp)
target_link_libraries(nile PRIVATE saltus-program saltus::compiled)

add_executable(gallery calcium.cpp counting.cpp gradual.cpp kinks.cpp oscillator.cpp own_law.cpp
               seasons.cpp shocks.cpp program/gallery/main.cpp)
target_link_libraries(gallery PRIVATE saltus-app saltus::compiled)
set_target_properties(gallery PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
