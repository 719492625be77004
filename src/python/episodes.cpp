/// An Episode whose loop Python owns, for Gymnasium.
#include "codigest/metric.hpp"
#include "python/bindings.hpp"
#include "runner/job_input.hpp"
#include "simulation/episode.hpp"

namespace codigest::python {
namespace {

/// It keeps the GIL, so no two threads can be in one at once.
class Episodes {
 public:
  Episodes(const Registry& registry, const JobSource& source, std::size_t runs)
      : nominal_runs_(registry),
        point_(only_point(open_job(source, {registry})), registry, nominal_runs_),
        criteria_(point_.settings),
        episode_(point_, {criteria_.S2_limit, criteria_.soured_S2}),
        moves_(runs, {point_.scenario.first_diet}) {
    episode_.reset(std::vector<std::size_t>(runs));
  }

  nb::dict scenario() const { return scenario_fields(point_.settings, point_.scenario); }

  void reset(std::size_t run, std::size_t realization) {
    if (run >= episode_.size()) throw std::out_of_range("there is no such run");
    episode_.reset(run, realization);
  }

  /// Each run has a row, as read_move() takes it.
  void step(nb::handle moves) {
    const Scenario& own = point_.scenario;
    const std::size_t width = own.pumps.size() + own.feeds.size();
    std::vector<double> asked(moves_.size() * width);
    copy_numbers(moves, asked);
    for (std::size_t run = 0; run < moves_.size(); ++run)
      read_move(own, std::span(asked).subspan(run * width), moves_[run].flows,
                moves_[run].decision);
    episode_.step(moves_);
  }

  /// What the sensors give, what is true, and why runs have failed.
  nb::tuple measure() {
    const std::span<const Measurement> measured = episode_.measure();
    const Reading unknown{.lumped = {.S2 = not_a_number}};
    std::vector<const Reading*> readings;
    nb::dict truth, failures;
    for (std::size_t run = 0; run < episode_.size(); ++run) {
      readings.push_back(episode_.has_failed(run) ? &unknown : &episode_.record(run)->truth);
      if (episode_.has_failed(run)) failures[nb::int_(run)] = *episode_.failure(run);
    }
    truth["q_M"] = column_of(readings, [](const Reading* now) { return now->outputs.q_M; });
    truth["co2_ch4"] = column_of(readings, [](const Reading* now) { return now->outputs.co2_ch4; });
    truth["S2"] = column_of(readings, [](const Reading* now) { return now->lumped.S2; });
    return nb::make_tuple(measured_fields(measured, point_.scenario.feeds.size()), truth, failures);
  }

 private:
  NominalRuns nominal_runs_;
  SweepPoint point_;
  Criteria criteria_;
  Episode episode_;
  std::vector<Move> moves_;
};

}  // namespace

void bind_episodes(nb::module_& module) {
  nb::class_<Episodes>(module, "Episodes")
      .def(nb::init<const Registry&, const JobSource&, std::size_t>(), nb::keep_alive<1, 2>())
      .def("scenario", &Episodes::scenario)
      .def("reset", &Episodes::reset)
      .def("step", &Episodes::step)
      .def("measure", &Episodes::measure);
}

}  // namespace codigest::python
