/// What the data determine, from the slopes of a least-squares fit's errors.
#pragma once

#include <optional>
#include <span>
#include <vector>

namespace codigest {

/// Errors in a table of times by channels, and their slopes by the logarithms of the parameters.
struct Linearisation {
  std::size_t parameters = 0;
  std::vector<double> counts;  ///< the readings in each channel
  std::size_t memory = 0;      ///< errors up to so many times apart may be correlated
  std::vector<double> errors;  ///< time after time, with 0 in gaps
  std::vector<double> slopes;  ///< of each error in turn
};

struct RankedParameter {
  std::size_t index = 0;
  double sensitivity = 0;   ///< the root mean square of its slopes
  double collinearity = 1;  ///< Brun's index of it together with the determined ones before it
  double log_sd = 0;        ///< the largest among those, were they all fitted
  bool is_determined = false;
  std::optional<std::size_t> twin;  ///< one among them whose effect is much like its own
};

/// The fit's curvature J'J, and the scatter J'SJ of its gradient, where S is the covariance of the
/// errors. S is estimated from them between all channels and over time, since a model's errors
/// last.
class Information {
 public:
  /// `pull` is the fit's weight on each squared logarithm. The start that it pulls to counts as
  /// unsure by a factor of e.
  explicit Information(const Linearisation& at, double pull = 0);

  /// The root mean square of the errors.
  double usual_error() const { return usual_error_; }

  /// Each next parameter is the one with the largest effect that the determined ones before it
  /// cannot imitate. It is determined if, with it, they keep within both limits.
  std::vector<RankedParameter> rank(double max_log_sd, double max_collinearity) const;

  /// Of the logarithms of these parameters when only they are fitted: (J'J)^-1 J'SJ (J'J)^-1.
  std::vector<std::vector<double>> covariance(const std::vector<std::size_t>& fitted) const;

  /// `logs` with all but the `fitted` at 0, and those moved to make up for it to first order.
  std::vector<double> without_the_others(std::span<const double> logs,
                                         const std::vector<std::size_t>& fitted) const;

 private:
  std::size_t parameters_;
  double readings_ = 0;
  double usual_error_ = 0;
  double stretches_ = 0;  ///< about how many of the readings are independent
  std::vector<double> curvature_, scatter_;
};

}  // namespace codigest
