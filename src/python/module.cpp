// bloomtool._native. The package's Python half chooses how to read each column, and is the one to call this.

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/unique_ptr.h>

#include <array>
#include <map>

#include "bloomtool/dedup.h"
#include "bloomtool/filter.h"
#include "input/arrow/column_table.h"
#include "options/table.h"
#include "python/call.h"
#include "python/column.h"

namespace bloomtool::python {
namespace {

using namespace nb::literals;
using Mask = nb::ndarray<nb::numpy, bool, nb::ndim<1>>;

// What a call made, for the Python class to be constructed from.
struct Made {
  WritableFilter filter;
};

Mask mask_of(std::vector<std::uint8_t> answers) {
  // NumPy must not be given a null pointer.
  answers.reserve(1);
  auto* const owned = new std::vector<std::uint8_t>(std::move(answers));
  const nb::capsule owner(
      owned, [](void* vector) noexcept { delete static_cast<std::vector<std::uint8_t>*>(vector); });
  return {owned->data(), {owned->size()}, owner};
}

std::vector<std::string> texts_of(nb::handle values) {
  std::vector<std::string> texts;
  for (const nb::handle value : values) texts.push_back(option_text(value));
  return texts;
}

template <typename Make>
Made make_filter(nb::handle options, Make make) {
  return Call(options).run([&](const Settings& settings) { return Made{WritableFilter(make(settings))}; });
}

std::string_view key_for(const Filter& filter, PyObject* key, std::string& buffer) {
  return text_of(key, PyTuple_Check(key) && filter.key_parts() > 1 ? Role::key_parts : Role::key, false,
                 buffer);
}

WritableFilter& filter_of(PyObject* self) {
  if (!nb::inst_ready(self))
    throw nb::type_error("this filter was never made: use build(), open() or from_bytes()");
  return *nb::inst_ptr<WritableFilter>(self);
}

// A slot of the type, since a bound method would cost more than the lookup.
int holds_key(PyObject* self, PyObject* key) try {
  std::string buffer;
  const WritableFilter& filter = filter_of(self);
  const std::string_view bytes = key_for(filter, key, buffer);
  if (bytes.data() == nullptr) return 0;
  return static_cast<int>(WithoutGil::if_others_work([&] { return filter.may_contain(bytes); }));
} catch (const std::exception&) {
  set_python_error();
  return -1;
}

Settings settings_for_add() {
  Settings settings;
  settings.on_warning = [](const std::string& warning) { with_gil([&] { Call::warn({warning}, 1); }); };
  return settings;
}

void add_key(WritableFilter& filter, PyObject* key, const Settings& settings) {
  std::string buffer;
  const std::string_view bytes = key_for(filter, key, buffer);
  WithoutGil::if_others_work(
      [&] { bytes.data() != nullptr ? filter.insert(bytes, settings) : filter.insert_each({}, settings); });
}

void add_with_options(WritableFilter& filter, nb::handle key, nb::handle group, bool force) {
  Settings settings = settings_for_add();
  if (!group.is_none()) settings.entries.emplace_back("group", option_text(group));
  if (force) settings.entries.emplace_back("force", true);
  add_key(filter, key.ptr(), settings);
}

PyObject* add(PyObject* self, PyObject* const* given, Py_ssize_t count, PyObject* keywords) try {
  static const Settings plain = settings_for_add();
  if (count != 1 || keywords != nullptr) {
    const nb::object general = checked(PyMethod_New(nb::type<WritableFilter>().attr("add").ptr(), self));
    return PyObject_Vectorcall(general.ptr(), given, count, keywords);
  }
  add_key(filter_of(self), given[0], plain);
  Py_RETURN_NONE;
} catch (const std::exception&) {
  set_python_error();
  return nullptr;
}

// CPython's fastest call needs a C method on the object's exact class, so this hides the general one there.
void define_add(nb::handle own_class) {
  static PyMethodDef method{
      "add", std::bit_cast<PyCFunction>(&add), METH_FASTCALL | METH_KEYWORDS,
      "add($self, key, *, group=None, force=False)\n--\n\n"
      "Inserts one key, in `group` if the filter has groups. See update() for the rules."};
  own_class.attr("add") =
      checked(PyDescr_NewMethod(reinterpret_cast<PyTypeObject*>(own_class.ptr()), &method));
}

nb::list groups_of(const WritableFilter& filter, nb::handle key) {
  std::string buffer;
  const std::string_view bytes = key_for(filter, key.ptr(), buffer);
  nb::list names;
  if (bytes.data() == nullptr) return names;
  for (const std::string& name : WithoutGil::if_others_work([&] { return filter.groups_of(bytes); }))
    names.append(escaped_str(name));
  return names;
}

Mask contains(const WritableFilter& filter, Column& keys, nb::handle options) {
  return mask_of(Call(options).run([&](const Settings& settings) {
    std::vector<std::uint8_t> answers;
    for (Rows rows(keys, nullptr); const std::optional<KeyArray> piece = rows.next();) {
      std::vector<std::uint8_t> more = filter.may_contain_each(*piece, settings);
      if (answers.empty()) answers.swap(more);
      answers.insert(answers.end(), more.begin(), more.end());
    }
    return answers;
  }));
}

void update(WritableFilter& filter, Column& keys, Column* groups, nb::handle options) {
  Call(options).run([&](const Settings& settings) {
    Rows(keys, groups)
        .read([&](const KeyArray& array) { filter.insert_each(array, settings); },
              [&](const KeyStream& stream) { filter.insert_stream(stream, settings); });
    return true;
  });
}

// In one step, since keys that went in before a refusal would never be reported as new.
Mask insert_new(WritableFilter& filter, Column& keys, Column* groups, nb::handle options) {
  return mask_of(Call(options).run(
      [&](const Settings& settings) { return filter.insert_new(Rows(keys, groups).rest(), settings); }));
}

std::size_t remove_keys(WritableFilter& filter, Column& keys, Column* groups, nb::handle options) {
  return Call(options).run(
      [&](const Settings& settings) { return filter.remove_each(Rows(keys, groups).rest(), settings); });
}

Made build(Column& keys, Column* groups, nb::handle options) {
  return make_filter(options, [&](const Settings& settings) {
    const Builder builder(settings);
    return Rows(keys, groups)
        .read([&](const KeyArray& array) { return builder.build(array); },
              [&](const KeyStream& stream) { return builder.build_stream(stream); });
  });
}

Made build_from(const nb::list& given, nb::handle options) {
  const std::vector<std::string> paths = texts_of(given);
  return make_filter(options, [&](const Settings& settings) { return Builder(settings).build_from(paths); });
}

Made open_path(const nb::bytes& given, nb::handle options) {
  return make_filter(options, [path = option_text(given)](const Settings& settings) {
    return Filter::open_with(path, settings);
  });
}

Made from_bytes(const nb::bytes& data, nb::handle options) {
  const std::string_view bytes(data.c_str(), data.size());
  return make_filter(options, [&](const Settings& settings) { return Filter::from_bytes(bytes, settings); });
}

Made merge(const WritableFilter& first, const WritableFilter& second, bool intersect, nb::handle options) {
  return make_filter(options, [&](const Settings& settings) {
    return intersect ? first.intersection_with(second, settings) : first.union_with(second, settings);
  });
}

Made without_groups(const WritableFilter& filter, const nb::tuple& groups, nb::handle options) {
  const std::vector<std::string> names = texts_of(groups);
  return make_filter(options,
                     [&](const Settings& settings) { return filter.without_groups(names, settings); });
}

nb::object reloaded(const WritableFilter& filter, nb::handle options) {
  std::optional<Filter> newer =
      Call(options).run([&](const Settings& settings) { return filter.reloaded(settings); });
  return newer ? nb::cast(Made{WritableFilter(std::move(*newer))}) : nb::none();
}

void save(const WritableFilter& filter, const nb::bytes& given, nb::handle options) {
  Call(options).run([&filter, path = option_text(given)](const Settings& settings) {
    filter.save(path, settings);
    return true;
  });
}

nb::bytes to_bytes(const WritableFilter& filter, nb::handle options) {
  const std::string bytes =
      Call(options).run([&](const Settings& settings) { return filter.to_bytes(settings); });
  return nb::bytes(bytes.data(), bytes.size());
}

nb::object info(const WritableFilter& filter) {
  return escaped_str(Call(nb::tuple()).run([&](const Settings& /*settings*/) { return filter.info(); }));
}

void read_arrow_with(const nb::list& command) { use_arrow_helper(texts_of(command)); }

nb::tuple dedup_files(const nb::list& inputs, const nb::bytes& given_output, nb::handle options) {
  const DedupReport done =
      Call(options).run([paths = texts_of(inputs), output = option_text(given_output)](
                            const Settings& settings) { return dedup(paths, output, settings); });
  return nb::make_tuple(done.rows_read, done.rows_printed, done.rows_dropped, done.rows_missing_key,
                        done.rows_skipped, done.expected_lost);
}

// The keywords that a function of the package takes, from the table of options.
nb::list keywords_of(const nb::str& function) {
  using Kind = bloomtool::Call;
  static const std::map<std::string_view, Kind> kinds{{"build", Kind::build},
                                                      {"build_from", Kind::build_from},
                                                      {"open", Kind::open},
                                                      {"from_bytes", Kind::from_bytes},
                                                      {"dedup", Kind::dedup}};
  const auto found = kinds.find(function.c_str());
  nb::list names;
  for (const std::string& name : option_names(found == kinds.end() ? Kind::plain : found->second))
    names.append(name.c_str());
  return names;
}

void define_columns(nb::module_& module) {
  nb::enum_<Role>(module, "Role")
      .value("key", Role::key)
      .value("group", Role::group)
      .value("key_parts", Role::key_parts);
  nb::class_<Column>(module, "Column")
      .def_static("of_iterable", iterable_column)
      .def_static("of_numpy", numpy_column)
      .def_static("of_arrow_array", arrow_array_column)
      .def_static("of_arrow_stream", arrow_stream_column);
}

void define_filter(nb::module_& module) {
  static const std::array<PyType_Slot, 2> slots{
      {{Py_sq_contains, reinterpret_cast<void*>(holds_key)}, {0, nullptr}}};
  nb::class_<Made>(module, "Made");  // NOLINT(bugprone-unused-raii)
  nb::class_<WritableFilter>(module, "Filter", nb::type_slots(slots.data()))
      .def("__init__", [](WritableFilter* self, const Made& made) { new (self) WritableFilter(made.filter); })
      .def("groups_of", groups_of, "key"_a.none(), "The names of the groups that may hold the key, in order.")
      .def("add", add_with_options, "key"_a.none(), nb::kw_only(), "group"_a.none() = nb::none(),
           "force"_a = false)
      .def("_format", [](const WritableFilter& filter) { return escaped_str(filter.format()); })
      .def("_key_parts", [](const WritableFilter& filter) { return filter.key_parts(); })
      .def("_contains", contains)
      .def("_update", update, "keys"_a, "groups"_a.none(), "options"_a)
      .def("_insert_new", insert_new, "keys"_a, "groups"_a.none(), "options"_a)
      .def("_remove", remove_keys, "keys"_a, "groups"_a.none(), "options"_a)
      .def("_merge", merge)
      .def("_without_groups", without_groups)
      .def("_reloaded", reloaded)
      .def("_save", save)
      .def("_to_bytes", to_bytes)
      .def("_info", info);
}

}  // namespace
}  // namespace bloomtool::python

NB_MODULE(_native, module) {
  using namespace bloomtool::python;
  // Filters that outlive the interpreter's clean-up are no fault of the user's.
  nb::set_leak_warnings(false);
  define_errors(module);
  define_columns(module);
  define_filter(module);
  module.attr("version") = BLOOMTOOL_VERSION;
  module.def("define_add", define_add);
  module.def("keywords_of", keywords_of);
  module.def("build", build, "keys"_a, "groups"_a.none(), "options"_a);
  module.def("build_from", build_from);
  module.def("read_arrow_with", read_arrow_with);
  module.def("dedup", dedup_files);
  module.def("open", open_path);
  module.def("from_bytes", from_bytes);
}
