#include "archive/metrics.hpp"

#include <algorithm>
#include <cmath>

namespace codigest {
namespace {

/// Of the numbers that it is given, NaN aside. Mean and variance are updated by Welford's method.
class Moments {
 public:
  void add(double x) {
    if (std::isnan(x)) return;
    ++count_;
    sum_ += x;
    largest_ = std::max(largest_, x);
    const double step = x - mean_;
    mean_ += step / count_;
    squares_ += step * (x - mean_);
  }

  double sum() const { return count_ > 0 ? sum_ : not_a_number; }
  double mean() const { return count_ > 0 ? mean_ : not_a_number; }
  double largest() const { return count_ > 0 ? largest_ : not_a_number; }
  double sample_sd() const {
    return count_ > 1 ? std::sqrt(squares_ / (count_ - 1)) : not_a_number;
  }

 private:
  double count_ = 0;
  double sum_ = 0;
  double mean_ = 0;
  double squares_ = 0;
  double largest_ = -infinity;
};

/// The runs of one point so far. A metric is taken from the runs' figures of the same name, but
/// for the two sigmas, which come from S2 at each instant.
struct Accumulator {
  Tally tally;
  std::array<Moments, metric_names.size()> figures;
  std::vector<Moments> S2;

  std::array<double, metric_names.size()> metrics() const {
    Moments sigma;
    for (const Moments& instant : S2) sigma.add(100 * instant.sample_sd() / instant.mean());
    std::array<double, metric_names.size()> values{};
    for (std::size_t m = 0; m < values.size(); ++m) {
      const std::string_view name = metric_names[m];
      const bool is_count = name == "soured" || name.ends_with("_steps");
      values[m] = name == "sigma_mean_S2"  ? sigma.mean()
                  : name == "sigma_max_S2" ? sigma.largest()
                  : name.ends_with("_max") ? figures[m].largest()
                  : is_count               ? figures[m].sum()
                                           : figures[m].mean();
    }
    return values;
  }
};

}  // namespace

double PointMetrics::operator[](std::string_view name) const {
  return values.at(std::find(metric_names.begin(), metric_names.end(), name) -
                   metric_names.begin());
}

void measure(const CaseReader& reader, const std::function<void(const PointMetrics&)>& on_point,
             const std::function<void(const Failure&)>& on_failure) {
  const Share& share = reader.share();
  const std::vector<std::string> labels = reader.point_labels();
  const std::size_t instants = reader.width("S2");
  const Accumulator fresh{.S2 = std::vector<Moments>(instants)};
  Accumulator sums = fresh;
  const std::size_t row_bytes =
      sizeof(double) * (instants + metric_names.size()) + reader.width("reason");
  for (const Block& block : reader.blocks(row_bytes)) {
    const std::vector<Status> status = reader.status(block);
    std::array<std::vector<double>, metric_names.size()> figures;
    for (std::size_t m = 0; m < figures.size(); ++m) {
      const std::string name(metric_names[m]);
      if (reader.width(name) == 1) figures[m] = reader.numbers(name, block);
    }
    const std::vector<double> S2 =
        instants > 0 ? reader.numbers("S2", block) : std::vector<double>();
    std::vector<std::string> reasons;
    for (std::size_t i = 0; i < block.runs(); ++i) {
      const std::size_t position = block.point + i / block.realizations;
      const std::size_t realization = block.realization + i % block.realizations;
      sums.tally.add(status[i]);
      if (status[i] == Status::done) {
        for (std::size_t m = 0; m < figures.size(); ++m) {
          if (!figures[m].empty()) sums.figures[m].add(figures[m][i]);
        }
        for (std::size_t t = 0; t < instants; ++t) sums.S2[t].add(S2[i * instants + t]);
      } else if (status[i] == Status::failed) {
        if (reasons.empty()) reasons = reader.reasons(block);
        on_failure({share.point_at(position), share.first_realization + realization, reasons[i]});
      }
      if (realization + 1 < share.realizations) continue;
      on_point({share.point_at(position), labels[position], sums.tally, sums.metrics()});
      sums = fresh;
    }
  }
}

}  // namespace codigest
