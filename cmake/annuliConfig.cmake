# annuli::annuli is header-only. curves/ and likelihoods/ need nothing else; simd/ and solve/ need Eigen.
include("${CMAKE_CURRENT_LIST_DIR}/annuliTargets.cmake")
