add_library(not-a-law OBJECT EXCLUDE_FROM_ALL not_a_law.cpp)
target_link_libraries(not-a-law PRIVATE saltus::saltus)
add_test(NAME "A type that is no law does not compile"
         COMMAND ${CMAKE_COMMAND} --build ${PROJECT_BINARY_DIR} --target not-a-law)
set_tests_properties("A type that is no law does not compile" PROPERTIES
                     PASS_REGULAR_EXPRESSION "Law.*exponent")

foreach(flag IN ITEMS -ffast-math -ffinite-math-only)
  add_test(NAME "The flag ${flag} is refused by name"
           COMMAND ${CMAKE_CXX_COMPILER} -std=c++20 ${flag} -fsyntax-only -I${PROJECT_SOURCE_DIR}/include -xc++
                   ${PROJECT_SOURCE_DIR}/include/saltus/detail/numerics/check.hpp)
  set_tests_properties("The flag ${flag} is refused by name" PROPERTIES
                       PASS_REGULAR_EXPRESSION "error.*without.*${flag}")
endforeach()

# The ways of consuming the library, which between them also take the other FFT and, if they are
# installed, the other compilers. The first links two units; the others merge them, to save time.
function(consumer method compiler_name)
  find_program(SALTUS_COMPILER_${method} ${compiler_name})
  set(compiler ${CMAKE_CXX_COMPILER})
  if(SALTUS_COMPILER_${method})
    set(compiler ${SALTUS_COMPILER_${method}})
  endif()
  add_test(NAME consumer-${method}
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/consume.sh ${method} ${compiler} ${ARGN})
  set_tests_properties(consumer-${method} PROPERTIES COST 100 ENVIRONMENT BUILD=${PROJECT_BINARY_DIR})
endfunction()
consumer(add_subdirectory clang++-16)
consumer(find_package clang++-19 -DSALTUS_USE_EIGEN_FFT=ON -DCMAKE_UNITY_BUILD=ON)
consumer(FetchContent clang++-19 -DCMAKE_UNITY_BUILD=ON)
if(SALTUS_INSTALL AND NOT SALTUS_SANITIZE)
  consumer(compiled ${CMAKE_CXX_COMPILER})
endif()
find_program(SALTUS_DPKG dpkg-shlibdeps)
if(SALTUS_DPKG AND SALTUS_INSTALL AND TARGET saltus-cli)
  consumer(package g++ -DCMAKE_UNITY_BUILD=ON)
endif()
