#include "annuli/simd/levels.hpp"
#include "check.hpp"

int main(int count, char** arguments) {
  using namespace annuli::tests;
  bool can_run = count < 2;
  for (const std::string& level : annuli::simd_levels()) can_run = can_run || level == arguments[1];
  if (!can_run) return 77;
  int failed = 0;
  for (const Test& test : all_tests) {
    failures = 0;
    test.run();
    std::printf("%s %s\n", failures ? "FAILED" : "ok    ", test.name);
    failed += failures > 0;
  }
  std::printf("%d passed, %d failed\n", int(all_tests.size()) - failed, failed);
  return failed > 0 || all_tests.empty();
}
