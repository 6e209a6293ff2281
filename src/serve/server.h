#pragma once

#include <functional>
#include <optional>
#include <string>

#include "serve/store.h"

namespace bloomtool {

struct ServeJob {
  StoreOptions store;
  std::string address;
  std::optional<std::uint16_t> port;  // 0 for any that is free; none for no TCP
  std::string socket;                 // the path of a Unix socket, if any
  std::string password;
  Speller spell = spell_plainly;  // for errors that clients get
};

// Serves until SHUTDOWN or a signal, and then folds the log. `on_ready` is told where it listens.
void serve(const ServeJob& job, const std::function<void(const std::string& places)>& on_ready);

}  // namespace bloomtool
