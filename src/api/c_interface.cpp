// The C interface, as a client of the C++ one.

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <new>

#include "bloomtool/bloomtool.h"
#include "bloomtool/dedup.h"
#include "bloomtool/filter.h"

// NOLINTBEGIN(readability-identifier-naming)
struct bloomtool_filter {
  bloomtool::WritableFilter filter;
};

struct bloomtool_settings {
  bloomtool::Settings settings;
};
// NOLINTEND(readability-identifier-naming)

namespace {

using bloomtool::Fault;
using bloomtool::Filter;
using bloomtool::FilterError;
using bloomtool::KeyArray;
using bloomtool::Settings;

constexpr bloomtool_status status_of(Fault fault) {
  return static_cast<bloomtool_status>(static_cast<int>(fault) + 1);
}
static_assert(status_of(Fault::request) == BLOOMTOOL_BAD_REQUEST &&
              status_of(Fault::stopped) == BLOOMTOOL_STOPPED);

bloomtool_status report(bloomtool_status status, std::string_view message, int system_code,
                        bloomtool_error* error) {
  if (error == nullptr) return status;
  std::size_t size = std::min(message.size(), sizeof error->message - 1);
  // A cut must not fall inside a character.
  while (size > 0 && size < message.size() && (message[size] & 0xc0) == 0x80) --size;
  error->message[message.copy(error->message, size)] = '\0';
  error->system_code = system_code;
  return status;
}

template <typename Work>
bloomtool_status guarded(bloomtool_error* error, Work work) {
  try {
    work();
    return BLOOMTOOL_OK;
  } catch (const FilterError& failure) {
    return report(status_of(failure.fault()), failure.what(), failure.system_code(), error);
  } catch (const std::bad_alloc&) {
    return report(BLOOMTOOL_LIMIT, "out of memory", 0, error);
  } catch (const std::exception& failure) {
    return report(BLOOMTOOL_SYSTEM, failure.what(), 0, error);
  }
}

[[noreturn]] void refuse_null(const char* name) {
  throw FilterError(Fault::request, std::string("the argument `") + name + "` is NULL");
}

template <typename T>
T* given(T* pointer, const char* name) {
  if (pointer == nullptr) refuse_null(name);
  return pointer;
}

std::string_view bytes_of(const void* bytes, std::size_t size, const char* name) {
  return size == 0 ? "" : std::string_view(static_cast<const char*>(given(bytes, name)), size);
}

const Settings& settings_of(const bloomtool_settings* settings) {
  static const Settings none;
  return settings != nullptr ? settings->settings : none;
}

KeyArray array_of(const bloomtool_keys& keys) {
  if (keys.count == 0) return {};
  if (keys.integers != nullptr) return {keys.integers, keys.count};
  const std::uint64_t last = given(keys.offsets, "offsets")[keys.count];
  const char* const bytes = last == 0 ? "" : given(keys.bytes, "bytes");
  return {
      keys.count,
      [=, offsets = keys.offsets](std::size_t first, std::size_t count, std::string_view* out, std::string&) {
        for (std::size_t i = first; i < first + count; ++i) {
          if (offsets[i] > offsets[i + 1] || offsets[i + 1] > last)
            throw FilterError(Fault::request, "the offsets are out of order, at key " + std::to_string(i));
          *out++ = {bytes + offsets[i], offsets[i + 1] - offsets[i]};
        }
      }};
}

KeyArray array_of(const bloomtool_keys* keys, const bloomtool_keys* groups) {
  const KeyArray array = array_of(*given(keys, "keys"));
  return groups != nullptr ? array.in_groups(array_of(*groups)) : array;
}

std::vector<std::string> strings_of(const char* const* strings, std::size_t count, const std::string& name) {
  std::vector<std::string> all;
  for (std::size_t i = 0; i < count; ++i)
    all.emplace_back(given(given(strings, name.c_str())[i], (name + "[i]").c_str()));
  return all;
}

// Puts what `make` returns into the argument of that name, which is NULL after a failure.
template <typename T>
bloomtool_status give(T** result, const char* name, bloomtool_error* error, auto make) {
  return guarded(error, [&] {
    *given(result, name) = nullptr;
    *result = make();
  });
}

bloomtool_status make_filter(bloomtool_filter** filter, bloomtool_error* error, auto make) {
  return give(filter, "filter", error,
              [&] { return new bloomtool_filter{bloomtool::WritableFilter(make())}; });
}

char* allocate(std::size_t size) {
  void* const buffer = std::malloc(size);
  if (buffer == nullptr) throw std::bad_alloc();
  return static_cast<char*>(buffer);
}

// With a final zero.
char* copy_for_caller(const std::string& bytes) {
  return static_cast<char*>(std::memcpy(allocate(bytes.size() + 1), bytes.c_str(), bytes.size() + 1));
}

// The struct, its offsets and its bytes in one block.
bloomtool_keys* copy_for_caller(const std::vector<std::string>& names) {
  std::size_t size = 0;
  for (const std::string& name : names) size += name.size();
  char* const block = allocate(sizeof(bloomtool_keys) + 8 * (names.size() + 1) + size);
  auto* const offsets = reinterpret_cast<std::uint64_t*>(block + sizeof(bloomtool_keys));
  auto* const bytes = reinterpret_cast<char*>(offsets + names.size() + 1);
  offsets[0] = 0;
  for (std::size_t i = 0; i < names.size(); ++i)
    offsets[i + 1] = offsets[i] + names[i].copy(bytes + offsets[i], names[i].size());
  return new (block) bloomtool_keys{names.size(), bytes, offsets, nullptr};
}

}  // namespace

const char* bloomtool_version() { return BLOOMTOOL_VERSION; }

void bloomtool_free(void* buffer) { std::free(buffer); }

void bloomtool_filter_free(bloomtool_filter* filter) { delete filter; }

bloomtool_status bloomtool_settings_new(bloomtool_settings** settings, bloomtool_error* error) {
  return give(settings, "settings", error, [&] { return new bloomtool_settings; });
}

void bloomtool_settings_free(bloomtool_settings* settings) { delete settings; }

bloomtool_status bloomtool_settings_set(bloomtool_settings* settings, const char* name, const char* value,
                                        bloomtool_error* error) {
  return guarded(error, [&] {
    given(settings, "settings")
        ->settings.entries.emplace_back(given(name, "name"), std::string_view(given(value, "value")));
  });
}

bloomtool_status bloomtool_settings_on_warning(bloomtool_settings* settings,
                                               void (*on_warning)(const char*, void*), void* context,
                                               bloomtool_error* error) {
  return guarded(error, [&] {
    auto& own = given(settings, "settings")->settings.on_warning = nullptr;
    if (on_warning != nullptr)
      own = [=](const std::string& message) { on_warning(message.c_str(), context); };
  });
}

bloomtool_status bloomtool_settings_should_stop(bloomtool_settings* settings, int (*should_stop)(void*),
                                                void* context, bloomtool_error* error) {
  return guarded(error, [&] {
    auto& own = given(settings, "settings")->settings.should_stop = nullptr;
    if (should_stop != nullptr) own = [=] { return should_stop(context) != 0; };
  });
}

bloomtool_status bloomtool_build(const bloomtool_keys* keys, const bloomtool_keys* groups,
                                 const bloomtool_settings* settings, bloomtool_filter** filter,
                                 bloomtool_error* error) {
  return make_filter(filter, error,
                     [&] { return bloomtool::Builder(settings_of(settings)).build(array_of(keys, groups)); });
}

bloomtool_status bloomtool_build_from(const char* const* paths, size_t count,
                                      const bloomtool_settings* settings, bloomtool_filter** filter,
                                      bloomtool_error* error) {
  return make_filter(filter, error, [&] {
    return bloomtool::Builder(settings_of(settings)).build_from(strings_of(paths, count, "paths"));
  });
}

bloomtool_status bloomtool_open(const char* path, const bloomtool_settings* settings,
                                bloomtool_filter** filter, bloomtool_error* error) {
  return make_filter(filter, error,
                     [&] { return Filter::open_with(given(path, "path"), settings_of(settings)); });
}

bloomtool_status bloomtool_from_bytes(const void* bytes, size_t size, const bloomtool_settings* settings,
                                      bloomtool_filter** filter, bloomtool_error* error) {
  return make_filter(filter, error, [&] {
    return Filter::from_bytes(bytes_of(bytes, size, "bytes"), settings_of(settings));
  });
}

bloomtool_status bloomtool_union(const bloomtool_filter* first, const bloomtool_filter* second,
                                 const bloomtool_settings* settings, bloomtool_filter** filter,
                                 bloomtool_error* error) {
  return make_filter(filter, error, [&] {
    return given(first, "first")->filter.union_with(given(second, "second")->filter, settings_of(settings));
  });
}

bloomtool_status bloomtool_intersection(const bloomtool_filter* first, const bloomtool_filter* second,
                                        const bloomtool_settings* settings, bloomtool_filter** filter,
                                        bloomtool_error* error) {
  return make_filter(filter, error, [&] {
    return given(first, "first")
        ->filter.intersection_with(given(second, "second")->filter, settings_of(settings));
  });
}

bloomtool_status bloomtool_without_groups(const bloomtool_filter* whole, const char* const* names,
                                          size_t count, const bloomtool_settings* settings,
                                          bloomtool_filter** filter, bloomtool_error* error) {
  return make_filter(filter, error, [&] {
    return given(whole, "whole")
        ->filter.without_groups(strings_of(names, count, "names"), settings_of(settings));
  });
}

bloomtool_status bloomtool_reloaded(const bloomtool_filter* old, const bloomtool_settings* settings,
                                    bloomtool_filter** filter, bloomtool_error* error) {
  return give(filter, "filter", error, [&] {
    std::optional<Filter> newer = given(old, "old")->filter.reloaded(settings_of(settings));
    return newer ? new bloomtool_filter{bloomtool::WritableFilter(std::move(*newer))} : nullptr;
  });
}

bloomtool_status bloomtool_may_contain(const bloomtool_filter* filter, const char* key, size_t size,
                                       uint8_t* answer, bloomtool_error* error) {
  return guarded(error, [&] {
    // A caller that overlooks a failure must not take a key for absent.
    *given(answer, "answer") = 1;
    *answer =
        static_cast<std::uint8_t>(given(filter, "filter")->filter.may_contain(bytes_of(key, size, "key")));
  });
}

bloomtool_status bloomtool_may_contain_each(const bloomtool_filter* filter, const bloomtool_keys* keys,
                                            const bloomtool_settings* settings, uint8_t* answers,
                                            bloomtool_error* error) {
  return guarded(error, [&] {
    if (given(keys, "keys")->count > 0) std::fill_n(given(answers, "answers"), keys->count, 1);
    const auto found =
        given(filter, "filter")->filter.may_contain_each(array_of(*keys), settings_of(settings));
    std::copy(found.begin(), found.end(), answers);
  });
}

bloomtool_status bloomtool_groups_of(const bloomtool_filter* filter, const char* key, size_t size,
                                     bloomtool_keys** names, bloomtool_error* error) {
  return give(names, "names", error, [&] {
    return copy_for_caller(given(filter, "filter")->filter.groups_of(bytes_of(key, size, "key")));
  });
}

bloomtool_status bloomtool_insert(bloomtool_filter* filter, const char* key, size_t size,
                                  const bloomtool_settings* settings, bloomtool_error* error) {
  return guarded(error, [&] {
    given(filter, "filter")->filter.insert(bytes_of(key, size, "key"), settings_of(settings));
  });
}

bloomtool_status bloomtool_insert_each(bloomtool_filter* filter, const bloomtool_keys* keys,
                                       const bloomtool_keys* groups, const bloomtool_settings* settings,
                                       uint8_t* were_new, bloomtool_error* error) {
  return guarded(error, [&] {
    bloomtool::WritableFilter& own = given(filter, "filter")->filter;
    if (were_new == nullptr) return own.insert_each(array_of(keys, groups), settings_of(settings));
    const std::vector<std::uint8_t> answers = own.insert_new(array_of(keys, groups), settings_of(settings));
    std::copy(answers.begin(), answers.end(), were_new);
  });
}

bloomtool_status bloomtool_remove(bloomtool_filter* filter, const char* key, size_t size,
                                  const bloomtool_settings* settings, bloomtool_error* error) {
  return guarded(error, [&] {
    given(filter, "filter")->filter.remove(bytes_of(key, size, "key"), settings_of(settings));
  });
}

bloomtool_status bloomtool_remove_each(bloomtool_filter* filter, const bloomtool_keys* keys,
                                       const bloomtool_keys* groups, const bloomtool_settings* settings,
                                       size_t* removed, bloomtool_error* error) {
  return guarded(error, [&] {
    if (removed != nullptr) *removed = 0;
    const std::size_t count =
        given(filter, "filter")->filter.remove_each(array_of(keys, groups), settings_of(settings));
    if (removed != nullptr) *removed = count;
  });
}

bloomtool_status bloomtool_dedup(const char* const* paths, size_t count, const char* output,
                                 const bloomtool_settings* settings, bloomtool_dedup_report* report,
                                 bloomtool_error* error) {
  return guarded(error, [&] {
    const bloomtool::DedupReport done =
        bloomtool::dedup(strings_of(paths, count, "paths"), given(output, "output"), settings_of(settings));
    if (report == nullptr) return;
    *report = {done.rows_read,        done.rows_printed, done.rows_dropped,
               done.rows_missing_key, done.rows_skipped, done.expected_lost};
  });
}

bloomtool_status bloomtool_save(const bloomtool_filter* filter, const char* path, bloomtool_error* error) {
  return guarded(error, [&] { given(filter, "filter")->filter.save(given(path, "path")); });
}

bloomtool_status bloomtool_save_with(const bloomtool_filter* filter, const char* path,
                                     const bloomtool_settings* settings, bloomtool_error* error) {
  return guarded(error,
                 [&] { given(filter, "filter")->filter.save(given(path, "path"), settings_of(settings)); });
}

bloomtool_status bloomtool_to_bytes(const bloomtool_filter* filter, const bloomtool_settings* settings,
                                    void** bytes, size_t* size, bloomtool_error* error) {
  return give(bytes, "bytes", error, [&] {
    *given(size, "size") = 0;
    const std::string file = given(filter, "filter")->filter.to_bytes(settings_of(settings));
    char* const copy = copy_for_caller(file);
    *size = file.size();
    return copy;
  });
}

bloomtool_status bloomtool_info(const bloomtool_filter* filter, char** json, bloomtool_error* error) {
  return give(json, "json", error, [&] { return copy_for_caller(given(filter, "filter")->filter.info()); });
}
