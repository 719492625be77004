#include <boost/mpi/collectives/broadcast.hpp>
#include <boost/mpi/communicator.hpp>
#include <boost/mpi/environment.hpp>
#include <boost/serialization/string.hpp>

#include "codigest/mpi.hpp"

namespace codigest {
namespace {

class MpiChannel final : public Channel {
 public:
  int rank() const override { return ranks_.rank(); }
  int size() const override { return ranks_.size(); }

  void send(int receiver, std::string_view bytes) override {
    // Boost dereferences even an empty array, which may be a null pointer.
    ranks_.send(receiver, tag, bytes.empty() ? "" : bytes.data(), static_cast<int>(bytes.size()));
  }

  std::optional<Message> poll() override {
    auto arrived = ranks_.iprobe();
    // Open MPI's first probe only moves a message to where the second finds it.
    if (!arrived) arrived = ranks_.iprobe();
    if (!arrived) return std::nullopt;
    const int count = arrived->count<char>().value();
    Message message{arrived->source(), std::string(count, '\0')};
    ranks_.recv(message.sender, tag, message.bytes.data(), count);
    return message;
  }

  void broadcast(std::string& bytes) override { boost::mpi::broadcast(ranks_, bytes, 0); }

 private:
  static constexpr int tag = 0;

  boost::mpi::environment environment_{boost::mpi::threading::funneled};
  /// A copy, so that a caller's own messages cannot be taken for ours.
  boost::mpi::communicator ranks_{MPI_COMM_WORLD, boost::mpi::comm_duplicate};
};

}  // namespace

std::unique_ptr<Channel> mpi_channel() { return std::make_unique<MpiChannel>(); }

}  // namespace codigest
