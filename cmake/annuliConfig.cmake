# annuli::annuli is header-only C++17. The internal simd/ and solve/ also need C++20 and Eigen.
include("${CMAKE_CURRENT_LIST_DIR}/annuliTargets.cmake")
