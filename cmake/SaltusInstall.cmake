include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_DATADIR}/cmake/saltus)
configure_file(cmake/saltusConfig.cmake.in saltusConfig.cmake @ONLY)
write_basic_package_version_file(saltusConfigVersion.cmake COMPATIBILITY AnyNewerVersion
                                 ARCH_INDEPENDENT)

install(DIRECTORY include/saltus TYPE INCLUDE)
install(TARGETS saltus EXPORT saltusTargets)
install(EXPORT saltusTargets NAMESPACE saltus:: DESTINATION ${package_dir})
install(FILES cmake/SaltusDependencies.cmake ${PROJECT_BINARY_DIR}/saltusConfig.cmake
              ${PROJECT_BINARY_DIR}/saltusConfigVersion.cmake DESTINATION ${package_dir})
install(FILES LICENSE README.md TYPE DOC)
if(TARGET saltus-cli)
  install(TARGETS saltus-cli OPTIONAL)
endif()
