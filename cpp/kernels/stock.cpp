#include "annuli/likelihoods/stock_status.hpp"
#include "annuli/simd/normal.hpp"
#include "annuli/simd/tangent.hpp"
#include "kernels.hpp"

namespace annuli {
namespace {

constexpr int directions_at_once = 72, usual_of_life = 8;

// The derivatives in the directions from `first` on. Returns false, and does nothing, if a fish's
// life depends on more of them than its number type holds.
template <int OfLife>
bool stock_pass(const StockDesign& design, const StockExchange& arrays, bool in_detail, int first) {
  using Number = Tangent<directions_at_once>;
  const int columns = 1 + arrays.directions;
  const int count = std::min(directions_at_once, arrays.directions - first);
  StockInputs<Number, Tangent<OfLife>> inputs;
  bool all_held = true;
  inputs.for_each(design, [&]<int Held>(const char* name, std::vector<Tangent<Held>>& numbers,
                                        int) {
    const Column given = arrays.input(name);
    for (std::size_t row = 0; row < given.size(); row += columns) {
      const double *slopes = given.data() + row + 1 + first, *end = slopes + std::min(count, Held);
      std::copy(slopes, end, numbers.emplace_back(given[row]).directions());
      all_held = all_held && std::all_of(end, slopes + count, [](double x) { return x == 0.0; });
    }
  });
  if (!all_held) return false;
  const auto put = [&](const char* name, const std::vector<Number>& numbers) {
    double* row = arrays.output(name, numbers.size()).data();
    for (const Number& number : numbers) {
      row[0] = number.value, std::copy_n(number.directions(), count, row + 1 + first);
      row += columns;
    }
  };
  const StockHistory<Number, Tangent<OfLife>> history(design, inputs, in_detail);
  history.out.for_each(put);
  put("nll", {stock_nll(design, history.out)});
  return true;
}

}  // namespace

void stock_history(const StockDesign& design, const StockExchange& arrays, bool in_detail) {
  [[maybe_unused]] const FlushToZero flush;
  for (int first = 0; first < std::max(arrays.directions, 1); first += directions_at_once) {
    if (!stock_pass<usual_of_life>(design, arrays, in_detail, first))
      stock_pass<directions_at_once>(design, arrays, in_detail, first);
  }
}

}  // namespace annuli
