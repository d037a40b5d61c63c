#include <memory>

#include "hardware_interface/system_interface.hpp"
#include "pluginlib/class_list_macros.hpp"
#include "python.hpp"

namespace orc_ros2_control
{
using hardware_interface::CallbackReturn;
using hardware_interface::return_type;

// Hosts PlantPlugin of orc_bringup.ros2_control.plugins. Each read advances it by one sample time.
class Plant : public hardware_interface::SystemInterface
{
public:
  CallbackReturn on_configure(const rclcpp_lifecycle::State &) override
  {
    try {
      const PythonObject::Texts parameters(info_.hardware_parameters.begin(), info_.hardware_parameters.end());
      python_ = std::make_unique<PythonObject>("PlantPlugin", info_.original_xml, parameters);
      state_names_ = python_->names("state_names");
      command_names_ = python_->names("command_names");
      for (const auto & name : command_names_) {
        set_command(name, 0.0);
      }
    } catch (const std::exception & error) {
      RCLCPP_ERROR(get_logger(), "%s", error.what());
      return CallbackReturn::ERROR;
    }
    states_.resize(state_names_.size());
    commands_.assign(command_names_.size(), 0.0);
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_deactivate(const rclcpp_lifecycle::State &) override
  {
    std::fill(commands_.begin(), commands_.end(), 0.0);
    return CallbackReturn::SUCCESS;
  }

  return_type read(const rclcpp::Time &, const rclcpp::Duration & period) override
  {
    try {
      python_->step(period.seconds(), commands_, states_);
    } catch (const std::exception & error) {
      RCLCPP_ERROR(get_logger(), "%s", error.what());
      return return_type::ERROR;
    }
    for (size_t index = 0; index < states_.size(); ++index) {
      set_state(state_names_[index], states_[index]);
    }
    return return_type::OK;
  }

  return_type write(const rclcpp::Time &, const rclcpp::Duration &) override
  {
    for (size_t index = 0; index < commands_.size(); ++index) {
      commands_[index] = get_command(command_names_[index]);
    }
    return return_type::OK;
  }

private:
  std::unique_ptr<PythonObject> python_;
  std::vector<std::string> state_names_, command_names_;
  std::vector<double> states_, commands_;
};
}  // namespace orc_ros2_control

PLUGINLIB_EXPORT_CLASS(orc_ros2_control::Plant, hardware_interface::SystemInterface)
