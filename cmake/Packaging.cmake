include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

install(TARGETS bloomtool COMPONENT program)
install(TARGETS bloomtool_library EXPORT bloomtool COMPONENT program LIBRARY COMPONENT program
        INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
# If `make arrow` has built it. No package has it, since it needs the libraries that it was built with.
install(PROGRAMS ${PROJECT_BINARY_DIR}/bloomtool-arrow TYPE BIN COMPONENT arrow OPTIONAL)
install(DIRECTORY include/ TYPE INCLUDE COMPONENT program)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/bloomtool)
write_basic_package_version_file(bloomtoolConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT bloomtool NAMESPACE bloomtool:: FILE bloomtoolConfig.cmake DESTINATION ${package_dir} COMPONENT program)
install(FILES ${PROJECT_BINARY_DIR}/bloomtoolConfigVersion.cmake DESTINATION ${package_dir} COMPONENT program)

# Relative to itself, so that it holds under any prefix.
file(RELATIVE_PATH PKG_CONFIG_TO_INCLUDES ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/bloomtool.pc.in bloomtool.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/bloomtool.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig COMPONENT program)

# Installs what `bloomtool ARGN` prints, in the tarball too.
function(bloomtool_install_printed name destination)
  set(file ${PROJECT_BINARY_DIR}/printed/${name})
  add_custom_command(OUTPUT ${file} COMMAND bloomtool ${ARGN} > ${file} DEPENDS bloomtool)
  target_sources(printed PRIVATE ${file})
  install(FILES ${file} DESTINATION ${destination} COMPONENT manuals)
endfunction()

file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/printed)
add_custom_target(printed ALL)
if(NOT CMAKE_CROSSCOMPILING)
  bloomtool_install_printed(bloomtool.1 ${CMAKE_INSTALL_MANDIR}/man1 man)
  bloomtool_install_printed(bloomtool ${CMAKE_INSTALL_DATADIR}/bash-completion/completions completions bash)
  bloomtool_install_printed(_bloomtool ${CMAKE_INSTALL_DATADIR}/zsh/vendor-completions completions zsh)
  bloomtool_install_printed(bloomtool.fish ${CMAKE_INSTALL_DATADIR}/fish/vendor_completions.d completions fish)
endif()
install(FILES README.md LICENSE TYPE DOC COMPONENT manuals)
install(DIRECTORY docs TYPE DOC COMPONENT manuals)

if(TARGET bloomtool-static)
  # Beside the program, where `spark build` looks for it; and in the tarball as the program itself.
  install(TARGETS bloomtool-static COMPONENT program)
  install(PROGRAMS $<TARGET_FILE:bloomtool-static> TYPE BIN RENAME bloomtool COMPONENT static EXCLUDE_FROM_ALL)
endif()

set(CPACK_GENERATOR DEB TGZ)
set(CPACK_PACKAGE_CONTACT "The bloomtool authors")
set(CPACK_PACKAGE_DESCRIPTION "Builds a Bloom filter for each group of a table, answers queries, filters and joins rows,
and measures false-positive rates.")
set(CPACK_PROJECT_CONFIG_FILE ${CMAKE_CURRENT_LIST_DIR}/PackageContents.cmake)
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR})
set(CPACK_STRIP_FILES ON)
set(CPACK_ARCHIVE_FILE_NAME bloomtool-${PROJECT_VERSION}-static-${CMAKE_SYSTEM_PROCESSOR})
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION utils)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
include(CPack)
