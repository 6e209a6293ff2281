#include "api/call.h"

#include <atomic>
#include <cstdio>

#include "base/text.h"
#include "layout/layouts.h"
#include "os/platform.h"
#include "rules/values.h"

namespace bloomtool {
namespace {

std::atomic<Speller> settings_speller = spell_plainly;

void choose_window(Choices& choices) {
  BuildRequest& request = choices.build;
  refuse_together_if(!request.layout.empty() || request.sizing.capacity || request.sizing.headroom > 0,
                     setting::kWindowSize,
                     {"{}, {} or {}", setting::kLayout, setting::kCapacity, setting::kHeadroom},
                     "a window has a layout and a size of its own");
  request.layout = layout_for_stream(true).name();
  request.sizing.capacity = choices.window;
}

const SharedOption& option_of(Call call, const std::string& name) {
  for (const SharedOption& option : shared_options()) {
    if (option.is_for(call) && option.name == name) return option;
  }
  if (const SharedOption* other = shared_option(name);
      call == Call::build && other != nullptr && other->is_for(Call::build_from))
    fail(Fault::request, {"{} says how to read a file, and these keys are in memory", Setting{name}});
  const std::vector<std::string> known = option_names(call);
  const std::string hint = suggestion(name, known);
  fail(Fault::request, {"this call has no setting {}{}", excerpt(name),
                        hint.empty() ? "; it has " + joined(known, ", ") : hint});
}

}  // namespace

Settings::Entry::Entry(std::string setting, double number)
    : name(std::move(setting)), value(text("{}", number)) {}

Choices read_choices(const Settings& settings, Call call) {
  Choices choices;
  for (const Settings::Entry& given : settings.entries) {
    const SharedOption& option = option_of(call, given.name);
    try {
      option.apply(choices, given.value);
    } catch (const Error& cause) {
      throw cause.within({"`{}` cannot be {}", option.name, excerpt(given.value)});
    }
  }
  if (choices.window && call != Call::dedup) choose_window(choices);
  choices.settle();
  return choices;
}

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
  choices.limit(runtime);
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
