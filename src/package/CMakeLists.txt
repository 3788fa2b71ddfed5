# What is installed and packed. Every file finds the others by a relative path, so the tree can move.
include(CMakePackageConfigHelpers)
set(cmake_directory ${CMAKE_INSTALL_LIBDIR}/cmake/mymalloc)

install(TARGETS mymalloc mymalloc_static EXPORT mymalloc)
install(TARGETS mymalloc_launcher)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ TYPE INCLUDE)
install(FILES ${PROJECT_SOURCE_DIR}/LICENSE ${PROJECT_SOURCE_DIR}/README.md TYPE DOC)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs TYPE DOC PATTERN man EXCLUDE)

install(EXPORT mymalloc NAMESPACE mymalloc:: FILE mymalloc-config.cmake DESTINATION ${cmake_directory})
write_basic_package_version_file(mymalloc-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/mymalloc-config-version.cmake DESTINATION ${cmake_directory})

file(RELATIVE_PATH include_from_library ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(mymalloc.pc.in mymalloc.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/mymalloc.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

foreach(section 1 3)
    configure_file(${PROJECT_SOURCE_DIR}/docs/man/mymalloc.${section} mymalloc.${section} @ONLY)
    install(FILES ${CMAKE_CURRENT_BINARY_DIR}/mymalloc.${section}
            DESTINATION ${CMAKE_INSTALL_MANDIR}/man${section})
endforeach()

if(PROJECT_IS_TOP_LEVEL)
    set(CPACK_GENERATOR DEB TGZ)
    set(CPACK_PACKAGE_CONTACT "The mymalloc authors")
    set(CPACK_PACKAGE_FILE_NAME mymalloc-${PROJECT_VERSION}-linux-${CMAKE_SYSTEM_PROCESSOR})
    set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
    set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
    set(CPACK_DEBIAN_PACKAGE_SECTION libs)
    set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
    set(CPACK_DEBIAN_PACKAGE_SUGGESTS binutils)
    set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_SOURCE_DIR}/triggers)
    include(CPack)
endif()
