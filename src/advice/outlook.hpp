/// What the coming days may bring, from closed loops on digesters that are drawn from the estimate.
#pragma once

#include "advice/ensemble.hpp"
#include "advice/fit_errors.hpp"
#include "advice/history.hpp"
#include "advice/replayed_controller.hpp"
#include "estimation/ekf.hpp"

namespace codigest {

/// A log over which the filter has run up to now. An outlook starts from it.
struct FilteredLog {
  const Settings& settings;
  const CurrentLog& log;
  const History& history;
  const FilterSettings& setup;
  const Ekf& observer;
  double S2_limit;  ///< mmol/L
  const Hooks& hooks;
  const FitErrors* fit_errors = nullptr;  ///< which have looked ahead from now
};

/// Thrown out of an outlook that Hooks::should_stop ends.
struct OutlookStopped {};

/// Under the controller's moves, or with the plan's flows if it is null.
Outlook look_ahead(const FilteredLog& filtered, const ReplayedController* controller);

}  // namespace codigest
