# `cpack` makes the Debian packages graphsub and graphsub-dev.

# Only the package brings the service, whose files have fixed places and need its user.
install(FILES graphsub.service DESTINATION /lib/systemd/system COMPONENT service EXCLUDE_FROM_ALL)
install(FILES server.toml DESTINATION /etc/graphsub COMPONENT service EXCLUDE_FROM_ALL)
install(FILES /usr/share/doc/libjs-d3/copyright RENAME copyright-d3 TYPE DOC COMPONENT programs
        OPTIONAL)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The graphsub project")
set(CPACK_COMPONENTS_ALL programs service dev)
set(CPACK_COMPONENT_PROGRAMS_GROUP main)
set(CPACK_COMPONENT_SERVICE_GROUP main)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

set(CPACK_DEBIAN_MAIN_PACKAGE_NAME graphsub)
set(CPACK_DEBIAN_MAIN_PACKAGE_SECTION database)
set(CPACK_DEBIAN_MAIN_DESCRIPTION "The server, its systemd unit and the graphsub command.")
set(CPACK_DEBIAN_MAIN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_MAIN_PACKAGE_DEPENDS "passwd")
set(CPACK_DEBIAN_MAIN_PACKAGE_RECOMMENDS "ca-certificates, tzdata")
set(CPACK_DEBIAN_MAIN_PACKAGE_CONTROL_EXTRA conffiles postinst prerm)
list(TRANSFORM CPACK_DEBIAN_MAIN_PACKAGE_CONTROL_EXTRA PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)

set(CPACK_DEBIAN_DEV_PACKAGE_NAME graphsub-dev)
set(CPACK_DEBIAN_DEV_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_DEV_DESCRIPTION "The C++ client library and the engine, for CMake.")
string(JOIN ", " CPACK_DEBIAN_DEV_PACKAGE_DEPENDS libabsl-dev libgrpc++-dev libprotobuf-dev
       libre2-dev libsimdjson-dev libssl-dev libutf8proc-dev pkgconf protobuf-compiler-grpc
       zlib1g-dev)

set(CPACK_OUTPUT_CONFIG_FILE ${PROJECT_BINARY_DIR}/CPackConfig.cmake)
include(CPack)
