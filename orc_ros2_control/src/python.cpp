#include "python.hpp"

#include <dlfcn.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cstdlib>
#include <mutex>
#include <stdexcept>

namespace py = pybind11;

namespace orc_ros2_control
{
namespace
{
// Python is started once and never ended, because NumPy and Numba cannot be imported a second time.
void start_python()
{
  if (Py_IsInitialized()) {
    return;
  }
  // pluginlib loads us privately, but extension modules look for libpython's symbols among the global ones.
  Dl_info library;
  if (dladdr(reinterpret_cast<void *>(&Py_IsInitialized), &library)) {
    dlopen(library.dli_fname, RTLD_NOW | RTLD_GLOBAL);
  }
  setenv("_ROS_WHEELS_BOOTSTRAP_COMPLETE", "1", 0);  // or the ROS wheels would replace this process
  setenv("OPENBLAS_NUM_THREADS", "1", 0);

  PyConfig config;
  PyConfig_InitPythonConfig(&config);
  config.install_signal_handlers = 0;
  const char * chosen = std::getenv("ORC_PYTHON");
  PyStatus status = PyConfig_SetBytesString(&config, &config.program_name, chosen ? chosen : ORC_PYTHON);
  if (!PyStatus_Exception(status)) {
    status = Py_InitializeFromConfig(&config);
  }
  PyConfig_Clear(&config);
  if (PyStatus_Exception(status)) {
    throw std::runtime_error(std::string("Python did not start: ") + (status.err_msg ? status.err_msg : ""));
  }
  PyEval_SaveThread();
}

struct InterpreterLock
{
  InterpreterLock()
  {
    // One reference is kept, or each cycle would allocate a thread state and free it again.
    [[maybe_unused]] thread_local const PyThreadState * kept = (PyGILState_Ensure(), PyEval_SaveThread());
    state = PyGILState_Ensure();
  }
  ~InterpreterLock() { PyGILState_Release(state); }
  PyGILState_STATE state;
};

template <typename Work>
auto in_python(Work work)
{
  InterpreterLock lock;
  try {
    return work();
  } catch (const py::error_already_set & error) {
    throw std::runtime_error(py::str(error.value()).cast<std::string>());
  }
}
}  // namespace

PythonObject::PythonObject(const char * type, const std::string & urdf, const Texts & parameters)
{
  static std::once_flag started;
  std::call_once(started, start_python);
  object_ = in_python([&] {
    return py::module_::import("orc_bringup.ros2_control.plugins").attr(type)(urdf, parameters).release().ptr();
  });
}

PythonObject::~PythonObject()
{
  InterpreterLock lock;
  Py_DECREF(object_);
}

std::vector<std::string> PythonObject::names(const char * attribute) const
{
  return in_python([&] { return py::handle(object_).attr(attribute).cast<std::vector<std::string>>(); });
}

void PythonObject::call(const char * method) const
{
  in_python([&] { py::handle(object_).attr(method)(); });
}

void PythonObject::step(double period, const std::vector<double> & inputs, std::vector<double> & outputs) const
{
  in_python([&] {
    const py::list values = py::handle(object_).attr("step")(period, inputs);
    if (values.size() != outputs.size()) {
      throw std::runtime_error("step returned another number of values than there are interfaces");
    }
    for (size_t index = 0; index < outputs.size(); ++index) {
      outputs[index] = values[index].cast<double>();
    }
  });
}
}  // namespace orc_ros2_control
