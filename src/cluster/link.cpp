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

template <class Stream>
void serialize(Stream& stream, TaskResult& result, unsigned /*version*/) {
  stream& result.task& result.rank& result.seconds& result.output.numbers& result.output.text;
}

template <class Stream>
void serialize(Stream& stream, BatchReport& report, unsigned /*version*/) {
  stream& report.results& report.seconds& report.bytes& report.stopping& report.error;
}

struct Link::Mpi {
  static constexpr int tag = 0;

  boost::mpi::environment environment{boost::mpi::threading::funneled};
  boost::mpi::communicator world;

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

void Link::send(const BatchReport& report) { mpi_->world.send(0, Mpi::tag, report); }

std::optional<std::pair<int, BatchReport>> Link::poll() {
  const auto arrived = mpi_->probe(boost::mpi::any_source);
  if (!arrived) return std::nullopt;
  BatchReport report;
  mpi_->world.recv(arrived->source(), Mpi::tag, report);
  return std::pair{arrived->source(), std::move(report)};
}

}  // namespace codigest
