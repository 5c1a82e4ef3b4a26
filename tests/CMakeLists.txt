hybmap_require_header(HYBMAP_CMOCKA_INCLUDE cmocka.h libcmocka-dev)

add_library(hybmap_test_support STATIC support/oracle.c support/reseal.c support/suite.c)
hybmap_configure(hybmap_test_support)
target_link_libraries(hybmap_test_support PUBLIC hybmap::static cmocka)

function(hybmap_add_suite name)
  add_executable(test_${name} test_${name}.c ${ARGN})
  hybmap_configure(test_${name})
  target_link_libraries(test_${name} PRIVATE hybmap_test_support)
  add_test(NAME ${name} COMMAND test_${name})
endfunction()

foreach(name queries large writer combine)
  hybmap_add_suite(${name})
endforeach()
