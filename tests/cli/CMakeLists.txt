# The programs, as users run them.
if(TARGET saltus-cli)
  file(GLOB scripts CONFIGURE_DEPENDS *_test.py ${PROJECT_SOURCE_DIR}/tests/released/*/*_test.py)
  if(NOT TARGET saltus-explorer)
    list(FILTER scripts EXCLUDE REGEX explorer_test)
  endif()
  get_target_property(eigen Eigen3::Eigen INTERFACE_INCLUDE_DIRECTORIES)
  foreach(script IN LISTS scripts)
    get_filename_component(name ${script} NAME_WE)
    cmake_path(GET script PARENT_PATH folder)
    cmake_path(GET folder FILENAME suite)
    add_test(NAME ${suite}-${name} COMMAND ${SALTUS_PYTHON} -B ${script})
    set_tests_properties(${suite}-${name} PROPERTIES COST 100 ENVIRONMENT
      "SALTUS=$<TARGET_FILE:saltus-cli>;CXX=${CMAKE_CXX_COMPILER};EIGEN=${eigen}")
  endforeach()
endif()

if(SALTUS_BUILD_PYTHON)
  set(pytest ${Python_EXECUTABLE} -m pytest -q -p no:cacheprovider)
  add_test(NAME python WORKING_DIRECTORY ${PROJECT_SOURCE_DIR} COMMAND ${pytest})
  add_test(NAME 5224905-python WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
           COMMAND ${pytest} tests/released/5224905/python)
  set_tests_properties(python 5224905-python PROPERTIES COST 200 ENVIRONMENT
    "SALTUS=$<TARGET_FILE:saltus-cli>;PYTHONPATH=${PROJECT_BINARY_DIR}/python;PYTHONPYCACHEPREFIX=${PROJECT_BINARY_DIR}/pycache")
endif()
