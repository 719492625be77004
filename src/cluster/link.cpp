#include "cluster/link.hpp"

#include <algorithm>
#include <boost/mpi/collectives/broadcast.hpp>
#include <boost/mpi/collectives/gather.hpp>
#include <boost/mpi/communicator.hpp>
#include <boost/mpi/environment.hpp>
#include <boost/serialization/string.hpp>
#include <boost/serialization/vector.hpp>
#include <thread>

namespace codigest {

template <class Stream>
void serialize(Stream& stream, Order& order, unsigned /*version*/) {
  stream& order.kind& order.batch.tasks& order.batch.seconds;
}

/// Without the numbers, which Boost's streams would copy byte by byte. They follow as one array.
template <class Stream>
void serialize(Stream& stream, TaskResult& result, unsigned /*version*/) {
  stream& result.task& result.rank& result.seconds& result.output.text;
}

template <class Stream>
void serialize(Stream& stream, BatchReport& report, unsigned /*version*/) {
  stream& report.results& report.seconds& report.bytes& report.stopping& report.error;
}

struct Link::Mpi {
  static constexpr int tag = 0;

  boost::mpi::environment environment{boost::mpi::threading::funneled};
  boost::mpi::communicator world;
  std::vector<double> numbers;  ///< those of a report, end to end

  /// Twice, because Open MPI's first probe only moves a message to where the second finds it.
  boost::optional<boost::mpi::status> probe(int source) const {
    const auto first = world.iprobe(source, tag);
    return first ? first : world.iprobe(source, tag);
  }
};

Link::Link() : mpi_(std::make_unique<Mpi>()) {}
Link::~Link() = default;

int Link::rank() const { return mpi_->world.rank(); }
int Link::size() const { return mpi_->world.size(); }

std::vector<std::string> Link::gather(const std::string& text) {
  std::vector<std::string> texts;
  boost::mpi::gather(mpi_->world, text, texts, 0);
  return texts;
}

void Link::broadcast(std::string& text) { boost::mpi::broadcast(mpi_->world, text, 0); }

void Link::send(int rank, const Order& order) { mpi_->world.send(rank, Mpi::tag, order); }

Order Link::await_order() {
  using std::chrono::microseconds;
  for (microseconds nap{20}; !mpi_->probe(0); nap = std::min(nap * 5 / 4, microseconds{2000})) {
    std::this_thread::sleep_for(nap);
  }
  Order order;
  mpi_->world.recv(0, Mpi::tag, order);
  return order;
}

void Link::send(const BatchReport& report) {
  std::vector<double>& numbers = mpi_->numbers;
  std::vector<int> ends{0};
  numbers.clear();
  for (const TaskResult& result : report.results) {
    numbers.insert(numbers.end(), result.output.numbers.begin(), result.output.numbers.end());
    ends.push_back(static_cast<int>(numbers.size()));
  }
  mpi_->world.send(0, Mpi::tag, report);
  mpi_->world.send(0, Mpi::tag, ends.data(), static_cast<int>(ends.size()));
  mpi_->world.send(0, Mpi::tag, numbers.data(), ends.back());
}

std::optional<std::pair<int, BatchReport>> Link::poll() {
  const auto arrived = mpi_->probe(boost::mpi::any_source);
  if (!arrived) return std::nullopt;
  const int rank = arrived->source();
  BatchReport report;
  mpi_->world.recv(rank, Mpi::tag, report);
  std::vector<int> ends(report.results.size() + 1);
  mpi_->world.recv(rank, Mpi::tag, ends.data(), static_cast<int>(ends.size()));
  std::vector<double>& numbers = mpi_->numbers;
  numbers.resize(std::max<std::size_t>(numbers.size(), ends.back()));
  mpi_->world.recv(rank, Mpi::tag, numbers.data(), ends.back());
  for (std::size_t i = 0; i < report.results.size(); ++i) {
    report.results[i].output.numbers.assign(numbers.begin() + ends[i],
                                            numbers.begin() + ends[i + 1]);
  }
  return std::pair{rank, std::move(report)};
}

}  // namespace codigest
