# A system Eigen if there is one, else the copy in the cmeel-eigen Python package.
find_package(Eigen3 CONFIG QUIET)
if(NOT TARGET Eigen3::Eigen OR Eigen3_VERSION VERSION_LESS 3.4)
  find_package(Python REQUIRED COMPONENTS Interpreter)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "import importlib.metadata as m; print(m.distribution('cmeel-eigen').locate_file('cmeel.prefix/include/eigen3'))"
    OUTPUT_VARIABLE ANNULI_EIGEN_DIR OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  if(NOT EXISTS "${ANNULI_EIGEN_DIR}/Eigen/Core")
    message(FATAL_ERROR "Eigen 3.4 or later is needed: install it, or run `pip install cmeel-eigen`")
  endif()
  if(NOT TARGET Eigen3::Eigen)
    add_library(Eigen3::Eigen INTERFACE IMPORTED)
  endif()
  set_target_properties(Eigen3::Eigen PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${ANNULI_EIGEN_DIR}")
endif()
