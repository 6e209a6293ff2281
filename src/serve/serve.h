#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "base/error.h"

namespace bloomtool {

enum class Syncing : std::uint8_t { always, second };

struct ServeOptions {
  std::string folder;
  std::string address = "127.0.0.1";
  std::optional<std::uint16_t> port;  // 0 for any that is free; none for no TCP
  std::string socket;                 // the path of a Unix socket, if any
  std::string password;               // empty for none
  bool read_only = false;
  Syncing syncing = Syncing::always;
  std::uint64_t max_memory = 0;
  Speller spell = spell_plainly;  // for errors that clients get
  Notify complain;
};

// Serves until SHUTDOWN or a signal, and then folds the logs. `on_ready` is told where it listens.
void serve(const ServeOptions& options, const std::function<void(const std::string& places)>& on_ready);

}  // namespace bloomtool
