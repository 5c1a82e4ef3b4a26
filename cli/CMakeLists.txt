option(HYBMAP_ZLIB "Reading gzip input in the command" ON)

# All but main, so that the fuzzers can link the importers.
file(GLOB sources CONFIGURE_DEPENDS *.c commands/*.c formats/*.c groups/*.c input/*.c)
list(FILTER sources EXCLUDE REGEX "/main.c$")
add_library(hybmap_cli STATIC ${sources})
hybmap_configure_strictly(hybmap_cli)
find_package(Iconv REQUIRED)
target_link_libraries(hybmap_cli PUBLIC hybmap::static Threads::Threads Iconv::Iconv)
if(HYBMAP_ZLIB)
  hybmap_find_part(HYBMAP_ZLIB hybmap_cli zlib.h zlib1g-dev z)
  target_compile_definitions(hybmap_cli PRIVATE HYBMAP_ZLIB)
  target_link_libraries(hybmap_cli PRIVATE ${HYBMAP_ZLIB_LIBRARIES})
endif()
if(HYBMAP_ZSTD)
  target_compile_definitions(hybmap_cli PRIVATE HYBMAP_ZSTD)
  target_include_directories(hybmap_cli SYSTEM PRIVATE ${HYBMAP_ZSTD_INCLUDE})
  target_link_libraries(hybmap_cli PRIVATE ${HYBMAP_ZSTD_LIBRARIES})
endif()

# Linked statically to the library, so that it runs wherever it is installed.
add_executable(hybmap_command main.c)
hybmap_configure_strictly(hybmap_command)
target_link_libraries(hybmap_command PRIVATE hybmap_cli)
set_target_properties(hybmap_command PROPERTIES OUTPUT_NAME hybmap RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

if(HYBMAP_INSTALL)
  install(TARGETS hybmap_command)
  install(FILES hybmap.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
  install(FILES completion.bash RENAME hybmap
          DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
  # Debian's zsh looks for packages' completions here, and other systems' in site-functions.
  if(CMAKE_INSTALL_PREFIX STREQUAL /usr AND EXISTS /etc/debian_version)
    install(FILES completion.zsh RENAME _hybmap DESTINATION share/zsh/vendor-completions)
  else()
    install(FILES completion.zsh RENAME _hybmap DESTINATION ${CMAKE_INSTALL_DATADIR}/zsh/site-functions)
  endif()
endif()
