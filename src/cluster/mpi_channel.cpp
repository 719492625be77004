#include "cluster/mpi_channel.hpp"

#include <algorithm>
#include <array>
#include <boost/mpi/collectives/broadcast.hpp>
#include <boost/mpi/collectives/gather.hpp>
#include <boost/mpi/communicator.hpp>
#include <boost/mpi/environment.hpp>
#include <boost/serialization/string.hpp>
#include <boost/serialization/vector.hpp>
#include <sstream>
#include <thread>

namespace codigest {

template <class Archive>
void serialize(Archive& archive, Instruction& instruction, unsigned /*version*/) {
  archive& instruction.kind& instruction.batch.tasks& instruction.batch.seconds;
}

/// Leaves out the numbers, which Boost would copy byte by byte. They follow as one array.
template <class Archive>
void serialize(Archive& archive, TaskResult& result, unsigned /*version*/) {
  archive& result.task& result.rank& result.seconds& result.output.text;
}

template <class Archive>
void serialize(Archive& archive, BatchReport& report, unsigned /*version*/) {
  archive& report.results& report.seconds& report.bytes& report.stopping& report.error;
}

struct MpiChannel::Mpi {
  static constexpr int tag = 0;

  boost::mpi::environment environment{boost::mpi::threading::funneled};
  boost::mpi::communicator comm_world;
  std::vector<double> numbers;  ///< those of a report, end to end

  /// Twice, because Open MPI's first probe only moves a message to where the second finds it.
  boost::optional<boost::mpi::status> probe(int source) const {
    const auto first = comm_world.iprobe(source, tag);
    return first ? first : comm_world.iprobe(source, tag);
  }
};

std::string mpi_name() {
  std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> buffer{};
  int length = 0;
  MPI_Get_library_version(buffer.data(), &length);  // allowed before MPI starts
  const std::string text = buffer.data();
  std::istringstream first_clause(text.substr(0, text.find_first_of(",\n")));
  std::string name;
  for (std::string word; first_clause >> word;) {
    if (word != "Version:") name += (name.empty() ? "" : " ") + word;
  }
  return name;
}

MpiChannel::MpiChannel() : mpi_(std::make_unique<Mpi>()) {}
MpiChannel::~MpiChannel() = default;

int MpiChannel::rank() const { return mpi_->comm_world.rank(); }
int MpiChannel::size() const { return mpi_->comm_world.size(); }

std::vector<std::string> MpiChannel::gather(const std::string& text) {
  std::vector<std::string> texts;
  boost::mpi::gather(mpi_->comm_world, text, texts, 0);
  return texts;
}

void MpiChannel::broadcast(std::string& text) { boost::mpi::broadcast(mpi_->comm_world, text, 0); }

void MpiChannel::send(int rank, const Instruction& instruction) {
  mpi_->comm_world.send(rank, Mpi::tag, instruction);
}

Instruction MpiChannel::await_instruction() {
  using std::chrono::microseconds;
  for (microseconds nap{20}; !mpi_->probe(0); nap = std::min(nap * 5 / 4, microseconds{2000})) {
    std::this_thread::sleep_for(nap);
  }
  Instruction instruction;
  mpi_->comm_world.recv(0, Mpi::tag, instruction);
  return instruction;
}

void MpiChannel::send(const BatchReport& report) {
  std::vector<double>& numbers = mpi_->numbers;
  std::vector<int> ends{0};
  numbers.clear();
  for (const TaskResult& result : report.results) {
    numbers.insert(numbers.end(), result.output.numbers.begin(), result.output.numbers.end());
    ends.push_back(static_cast<int>(numbers.size()));
  }
  mpi_->comm_world.send(0, Mpi::tag, report);
  mpi_->comm_world.send(0, Mpi::tag, ends.data(), static_cast<int>(ends.size()));
  // Boost dereferences even an empty array, which may be a null pointer.
  if (ends.back() > 0) mpi_->comm_world.send(0, Mpi::tag, numbers.data(), ends.back());
}

std::optional<std::pair<int, BatchReport>> MpiChannel::poll() {
  const auto arrived = mpi_->probe(boost::mpi::any_source);
  if (!arrived) return std::nullopt;
  const int rank = arrived->source();
  BatchReport report;
  mpi_->comm_world.recv(rank, Mpi::tag, report);
  std::vector<int> ends(report.results.size() + 1);
  mpi_->comm_world.recv(rank, Mpi::tag, ends.data(), static_cast<int>(ends.size()));
  std::vector<double>& numbers = mpi_->numbers;
  numbers.resize(std::max<std::size_t>(numbers.size(), ends.back()));
  if (ends.back() > 0) mpi_->comm_world.recv(rank, Mpi::tag, numbers.data(), ends.back());
  for (std::size_t i = 0; i < report.results.size(); ++i) {
    report.results[i].output.numbers.assign(numbers.begin() + ends[i],
                                            numbers.begin() + ends[i + 1]);
  }
  return std::pair{rank, std::move(report)};
}

}  // namespace codigest
