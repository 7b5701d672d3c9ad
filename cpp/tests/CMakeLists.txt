# The oracles are slow to compile and the same for every level, so they are built once.
file(GLOB ANNULI_ORACLES CONFIGURE_DEPENDS oracles/*.cpp)
add_library(oracles OBJECT ${ANNULI_ORACLES})
target_link_libraries(oracles PUBLIC annuli_private)
target_compile_options(oracles PRIVATE -O0)

file(GLOB ANNULI_TEST_SOURCES CONFIGURE_DEPENDS test_*.cpp)
add_library(cases OBJECT main.cpp ${ANNULI_TEST_SOURCES})
target_link_libraries(cases PUBLIC annuli_private)
target_compile_options(cases PRIVATE -O1)

# Kernels and tests meet here in one program, so the baseline objects come first: the linker then
# keeps their copies of shared inline functions, and the program can start on any processor.
foreach(level IN LISTS ANNULI_LEVELS)
  add_executable(tests_${level} $<TARGET_OBJECTS:cases> $<TARGET_OBJECTS:oracles>
                                $<TARGET_OBJECTS:kernels_${level}>)
  target_link_libraries(tests_${level} PRIVATE annuli_private)
  add_test(NAME ${level} COMMAND tests_${level} ${level})
  set_tests_properties(${level} PROPERTIES SKIP_RETURN_CODE 77)
endforeach()
