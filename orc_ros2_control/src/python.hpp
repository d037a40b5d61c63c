#pragma once

#include <map>
#include <string>
#include <vector>

struct _object;

namespace orc_ros2_control
{
// An object of orc_bringup.ros2_control.plugins. Any thread may call it.
// A Python error arrives as std::runtime_error.
class PythonObject
{
public:
  using Texts = std::map<std::string, std::string>;

  PythonObject(const char * type, const std::string & urdf, const Texts & parameters);
  ~PythonObject();
  PythonObject(const PythonObject &) = delete;
  PythonObject & operator=(const PythonObject &) = delete;

  std::vector<std::string> names(const char * attribute) const;
  void call(const char * method) const;

  // Calls `step(period, inputs)`, which must return as many values as `outputs` has.
  void step(double period, const std::vector<double> & inputs, std::vector<double> & outputs) const;

private:
  _object * object_;
};
}  // namespace orc_ros2_control
