#include "api/call.h"

#include <atomic>
#include <cstdio>
#include <filesystem>

#include "base/utf8.h"
#include "os/platform.h"

namespace bloomtool {
namespace {

std::atomic<Speller> settings_speller = spell_plainly;

}  // namespace

void spell_settings_with(Speller speller) { settings_speller = speller; }

void rethrow_for_caller() {
  try {
    throw;
  } catch (const Error& error) {
    throw FilterError(error.fault(), error.message().spelt(settings_speller), error.system_code());
  } catch (const std::system_error& error) {
    // From the standard library's files and threads.
    throw FilterError(Fault::system, error.what(), error.code().value());
  }
}

CallContext::CallContext(const Settings& settings, Call call)
    : choices(read_choices(settings, call)),
      runtime(choices.threads ? *choices.threads : usable_cpus()),
      settings_(settings),
      interruption_(settings.should_stop),
      scope_(settings.should_stop ? &interruption_ : nullptr) {
  runtime.max_memory = choices.max_memory.value_or(runtime.max_memory);
  if (!choices.temp_dir.empty()) runtime.temp_dir = choices.temp_dir;
  runtime.notify = [this](const Message& warning) {
    const std::lock_guard lock(mutex_);
    warnings_.push_back(warning);
  };
}

void CallContext::pass_warnings_on() {
  for (const Message& warning : warnings_) {
    const std::string words = warning.spelt(settings_speller);
    if (settings_.on_warning) {
      settings_.on_warning(words);
    } else {
      std::fputs(text("bloomtool: {}\n", words).c_str(), stderr);
    }
  }
}

const std::string& checked_path(const std::string& path) {
  if (path.find('\0') != std::string::npos)
    fail(Fault::request, {"the path {} has a zero byte in it", excerpt(path)});
  return path;
}

KeyArray first_array(KeyStream& rest) {
  if (!rest) fail(Fault::request, "the stream is an empty function");
  KeyArray first;
  while (first.size == 0) {
    Interruption::check();
    std::optional<KeyArray> next = rest();
    if (!next) {
      rest = nullptr;
      break;
    }
    first = std::move(*next);
  }
  return first;
}

}  // namespace bloomtool
