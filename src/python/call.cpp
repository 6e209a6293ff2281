#include "python/call.h"

#include <array>

#include "api/call.h"
#include "base/text.h"
#include "bloomtool/error.h"
#include "python/column.h"
#include "rules/rules.h"

namespace bloomtool::python {
namespace {

// They live as long as the process.
PyObject* error_type = nullptr;
PyObject* not_text_type = nullptr;
PyObject* warning_type = nullptr;

constexpr std::array<std::string_view, 9> kFaultNames{
    "request", "input", "bad_filter", "unsupported", "mismatch", "full", "limit", "system", "stopped"};

std::string spell_as_argument(std::string_view name, std::string_view value) {
  using namespace setting;
  if (name == kConverter.name || name == kCounts.name) return spell_plainly(name, value);
  if (name == kOutput.name) return "the path";
  if (const SharedOption* option = shared_option(name);
      option != nullptr && option->argument.kind == Argument::Kind::flag)
    return text("{}=True", name);
  // The command line quotes some values for the shell.
  if (value.size() > 1 && value.starts_with('\'') && value.ends_with('\''))
    value = value.substr(1, value.size() - 2);
  return value.empty() || to_finite(value) ? text("{}={}", name, value) : text("{}=\"{}\"", name, value);
}

void set_error(const FilterError& failure) {
  const nb::str message(as_valid_utf8(failure.what()).c_str());
  // OSError makes itself the subclass for that number.
  const bool is_os_error = failure.fault() == Fault::system && failure.system_code() != 0;
  const bool needs_bytes =
      failure.fault() == Fault::input &&
      std::string_view(failure.what()).find(spell_as_argument(setting::kKeyType.name, "bytes")) !=
          std::string_view::npos;
  const nb::object error = is_os_error ? nb::handle(PyExc_OSError)(failure.system_code(), message)
                                       : nb::handle(needs_bytes ? not_text_type : error_type)(message);
  if (!is_os_error) error.attr("fault") = nb::str(std::string(name_of(failure.fault(), kFaultNames)).c_str());
  PyErr_SetObject(error.type().ptr(), error.ptr());
}

}  // namespace

void define_errors(nb::module_& module) {
  const auto define = [&](const char* name, const char* help, PyObject* bases) {
    const std::string full_name = text("bloomtool.{}", name);
    const nb::handle type =
        checked(PyErr_NewExceptionWithDoc(full_name.c_str(), help, bases, nullptr)).release();
    module.attr(name) = type;
    return type.ptr();
  };
  error_type =
      define("Error",
             "A failure of bloomtool's. `fault` names its kind: \"request\", \"input\", \"bad_filter\", "
             "\"unsupported\", \"mismatch\", \"full\", \"limit\" or \"system\".",
             nullptr);
  nb::handle(error_type).attr("fault") = "request";
  warning_type =
      define("FilterWarning",
             "The work was done, but a rate is above p, rows were skipped, or the input was in doubt.",
             PyExc_UserWarning);
  not_text_type = define("NotTextError", "A filter of text was given a key that is not text.",
                         nb::make_tuple(nb::handle(error_type), nb::handle(PyExc_TypeError)).ptr());
  nb::register_exception_translator([](const std::exception_ptr& thrown, void* /*payload*/) {
    try {
      std::rethrow_exception(thrown);
    } catch (const FilterError&) {
      set_python_error();
    }
  });
  spell_settings_with(spell_as_argument);
}

void set_python_error() noexcept {
  try {
    try {
      throw;
    } catch (const FilterError& failure) {
      set_error(failure);
    }
  } catch (nb::python_error& raised) {
    raised.restore();
  } catch (const nb::builtin_exception& refusal) {
    PyErr_SetString(PyExc_TypeError, refusal.what());
  } catch (const std::bad_alloc&) {
    PyErr_NoMemory();
  } catch (const std::exception& failure) {
    PyErr_SetString(error_type, failure.what());
  }
}

nb::object escaped_str(std::string_view bytes) {
  return checked(
      PyUnicode_DecodeUTF8(bytes.data(), static_cast<Py_ssize_t>(bytes.size()), "surrogateescape"));
}

std::string option_text(nb::handle value) {
  std::string buffer;
  const std::string_view found = text_of(value.ptr(), Role::group, false, buffer);
  return std::string(found.data() != nullptr ? found : "");
}

Call::Call(nb::handle options) {
  for (const nb::handle option : options)
    settings_.entries.emplace_back(option_text(option[0]), option_text(option[1]));
  settings_.on_warning = [this](const std::string& warning) { warnings_.push_back(warning); };
  settings_.should_stop = [this] {
    with_gil([&] {
      if (PyErr_CheckSignals() != 0) signal_error_ = std::make_exception_ptr(nb::python_error());
    });
    return signal_error_ != nullptr;
  };
}

void Call::warn(const std::vector<std::string>& warnings, int stack_level) {
  for (const std::string& warning : warnings) {
    if (PyErr_WarnEx(warning_type, as_valid_utf8(warning).c_str(), stack_level) != 0)
      throw nb::python_error();
  }
}

}  // namespace bloomtool::python
