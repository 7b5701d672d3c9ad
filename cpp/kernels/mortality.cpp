#include "annuli/simd/normal.hpp"
#include "annuli/solve/catch_years.hpp"
#include "kernels.hpp"

namespace annuli {

void mortality_nll(const CatchModel& model, const CatchColumns& data, double a50, double ato95,
                   bool search, const Derivatives& out, const CatchOutputs& blocks) {
  [[maybe_unused]] const FlushToZero flush;
  const std::size_t years = data.lowest_f.size(), ages = model.age.size();
  const auto row = [years](auto array, std::size_t i) { return array.subspan(i * years, years); };
  const std::vector<double> ones(years, 1.0);
  CatchYears solver(model, a50, ato95);
  const int f = solver.f_index();
  const auto state_row = [&](int i) { return row(blocks.state, i == f ? ages - 1 : i); };
  std::vector<Lanes> weight(data.weight.size() / years);
  CatchYears::State state, other;
  state.x.resize(f + 1);
  Lanes nll = 0.0, gradient[2] = {0.0, 0.0}, hessian[3] = {0.0, 0.0, 0.0};
  for (std::size_t first = 0; first < years; first += Lanes::width) {
    out.poll();
    for (std::size_t bin = 0; bin < weight.size(); ++bin)
      weight[bin] = Lanes::load(row(data.weight, bin), first);
    for (int i = 0; i <= f; ++i) state.x[i] = Lanes::load(state_row(i), first);
    const Lanes lowest = Lanes::load(data.lowest_f, first),
                highest = Lanes::load(data.highest_f, first);
    Mask unsettled = solver.solve(state, weight, lowest, highest);
    for (const double start : {0.0, 2.0}) {
      if (!search) break;
      other.x.assign(f + 1, 0.0);
      other.x[f] = start;
      const Mask failed = solver.solve(other, weight, lowest, highest);
      const Mask taken = solver.keep_lower(state, other);
      unsettled = (taken & failed) | (~taken & unsettled);
    }
    const auto profile = solver.eliminate(state, (state.x[f] > lowest) & (state.x[f] < highest));

    const Lanes real = Lanes::load_weights(ones, first);
    nll += real * state.nll;
    for (int i = 0; i < 2; ++i) gradient[i] += real * profile.gradient[i];
    for (int i = 0; i < 3; ++i) hessian[i] += real * profile.hessian[i];
    for (int i = 0; i <= f; ++i) state.x[i].store(state_row(i), first);
    for (std::size_t a = 0; a < ages; ++a) state.shares[a].store(row(blocks.shares, a), first);
    const Lanes about_f[CatchOutputs::f_rows] = {profile.f_slope, profile.f_curvature,
                                                 profile.f_drift[0], profile.f_drift[1],
                                                 select(unsettled, 1.0, 0.0)};
    for (int i = 0; i < CatchOutputs::f_rows; ++i) about_f[i].store(row(blocks.f, i), first);
  }
  *out.value = nll.sum();
  for (int i = 0; i < 2; ++i) {
    out.gradient[i] = gradient[i].sum();
    for (int j = 0; j < 2; ++j) out.hessian[2 * i + j] = hessian[triangle_index(i, j)].sum();
  }
}

}  // namespace annuli
