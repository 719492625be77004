/// The messages between rank 0 and the others. Only mpi_channel.cpp knows MPI.
#pragma once

#include <memory>

#include "cluster/schedule.hpp"

namespace codigest {

/// From rank 0 to another rank.
struct Instruction {
  enum class Kind { take_setup, work, leave };
  Kind kind = Kind::leave;
  Batch batch;
};

/// MPI, from start to end. Only the thread that made it may use it.
class MpiChannel {
 public:
  MpiChannel();
  ~MpiChannel();

  int rank() const;
  int size() const;

  /// All ranks call these two together. Rank 0 gets every rank's text; all get rank 0's.
  std::vector<std::string> gather(const std::string& text);
  void broadcast(std::string& text);

  void send(int rank, const Instruction& instruction);
  /// Sleeps while it waits, where a blocking receive would spin on a core.
  Instruction await_instruction();

  void send(const BatchReport& report);
  /// A report and its sender, if one has arrived.
  std::optional<std::pair<int, BatchReport>> poll();

 private:
  struct Mpi;
  std::unique_ptr<Mpi> mpi_;
};

/// Such as "Open MPI v4.1.4".
std::string mpi_name();

}  // namespace codigest
