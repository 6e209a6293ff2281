#pragma once

#include <optional>
#include <string>
#include <vector>

#include "serve/commands.h"

namespace bloomtool {

inline constexpr std::size_t kMaxUnreadBytes = 64 * kMiB;

// One client's conversation, from its bytes to ours. It knows nothing of sockets.
class Session {
 public:
  enum class Next : std::uint8_t { read, close, shut_down };

  Session(Store& store, std::uint64_t id) : store_(store), id_(id) {}

  // Runs every whole request. After WouldBlock or KeyIsClaimed it goes on from the one that threw.
  void run(Floor& floor);
  // That of the next request, if it is BF.ADD.
  std::optional<std::string_view> key_to_add_to();
  // Runs those requests as one change, unless something is in the way. REQUIRES: they have the same key.
  static void add_together(Floor& floor, std::span<Session* const> sessions);
  std::size_t memory() const { return in.memory() + out.bytes.capacity() + queued_bytes_ + name_.size(); }

  RequestReader in;
  Replies out;
  Next next = Next::read;

 private:
  static std::span<const ServeCommand> own_commands();
  const ServeCommand& command_for(Request request);
  void take(Floor& floor, Request request);
  void answering_errors(const auto& work);
  // Puts what it can into the batch, and returns the request after that.
  Request gather();
  void run_batch(Floor& floor);

  void authenticate(std::string_view user, std::string_view password);
  void hello(Request request);
  void client(Request request);
  void info();
  void multi();
  void exec(Floor& floor);

  Store& store_;
  const std::uint64_t id_;
  bool is_admitted_ = store_.options.password.empty();
  std::string name_;
  std::string last_words_;  // to a client that broke the protocol

  // Pipelined BF.EXISTS or BF.ADD of one key, as one request that has all their items.
  std::vector<std::string_view> batch_;
  std::size_t answered_ = 0;  // of its words, once it has failed as a whole

  std::optional<std::vector<std::vector<std::string>>> queued_;  // between MULTI and EXEC
  std::size_t queued_bytes_ = 0;
  bool is_spoilt_ = false;  // a command could not be queued
};

}  // namespace bloomtool
