#include <atomic>
#include <chrono>
#include <limits>
#include <memory>
#include <mutex>

#include "controller_interface/controller_interface.hpp"
#include "pluginlib/class_list_macros.hpp"
#include "python.hpp"

namespace orc_ros2_control
{
using controller_interface::CallbackReturn;
using controller_interface::InterfaceConfiguration;
using controller_interface::return_type;
using rclcpp_lifecycle::State;

// Hosts ControllerPlugin of orc_bringup.ros2_control.plugins.
class Controller : public controller_interface::ControllerInterface
{
public:
  ~Controller() override { close(); }

  CallbackReturn on_init() override { return CallbackReturn::SUCCESS; }

  InterfaceConfiguration command_interface_configuration() const override
  {
    return {controller_interface::interface_configuration_type::INDIVIDUAL, command_names_};
  }

  InterfaceConfiguration state_interface_configuration() const override
  {
    return {controller_interface::interface_configuration_type::INDIVIDUAL, state_names_};
  }

  CallbackReturn on_configure(const State &) override
  {
    close();
    // A second one would hold Python's lock for seconds while it starts, and so stall the first.
    if (taken_.exchange(true)) {
      RCLCPP_ERROR(get_node()->get_logger(), "one controller_manager can host only one ORC controller");
      return CallbackReturn::FAILURE;
    }
    has_taken_ = true;
    if (!attempt([this] { start(); })) {
      close();
      return CallbackReturn::FAILURE;
    }
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_activate(const State &) override
  {
    write_zeros();
    return switch_to(true) ? CallbackReturn::SUCCESS : CallbackReturn::FAILURE;
  }

  CallbackReturn on_deactivate(const State &) override
  {
    write_zeros();
    switch_to(false);
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_cleanup(const State &) override { return close(); }
  CallbackReturn on_shutdown(const State &) override { return close(); }
  CallbackReturn on_error(const State &) override { return close(); }

  // No lock is needed: `idle` leaves an active controller alone, and the manager closes only inactive ones.
  return_type update(const rclcpp::Time &, const rclcpp::Duration & period) override
  {
    for (size_t index = 0; index < states_.size(); ++index) {
      states_[index] = state_interfaces_[index].get_optional().value_or(std::numeric_limits<double>::quiet_NaN());
    }
    bool sound = attempt([&] { shared_->python->step(period.seconds(), states_, commands_); });
    for (size_t index = 0; sound && index < commands_.size(); ++index) {
      sound = command_interfaces_[index].set_value(commands_[index]);
    }
    if (!sound) {
      write_zeros();
    }
    return sound ? return_type::OK : return_type::ERROR;
  }

private:
  // The timer shares it, since its callback may still be due when the controller is destroyed.
  struct Shared
  {
    std::mutex mutex;
    std::unique_ptr<PythonObject> python;
    bool active = false;
  };

  void start()
  {
    PythonObject::Texts parameters;
    for (const auto & [name, value] : get_node()->get_node_parameters_interface()->get_parameter_overrides()) {
      if (name.rfind("orc.", 0) == 0) {
        parameters[name.substr(4)] = rclcpp::to_string(value);
      }
    }
    parameters.emplace("namespace", get_node()->get_namespace());
    parameters["update_rate"] = std::to_string(get_update_rate());

    std::lock_guard lock(shared_->mutex);
    shared_->python = std::make_unique<PythonObject>("ControllerPlugin", get_robot_description(), parameters);
    state_names_ = shared_->python->names("state_names");
    command_names_ = shared_->python->names("command_names");
    states_.resize(state_names_.size());
    commands_.resize(command_names_.size());
    timer_ = get_node()->create_wall_timer(std::chrono::milliseconds(20), [shared = shared_] { idle(*shared); });
  }

  // The nodes still get their answers while no update runs.
  static void idle(Shared & shared)
  {
    std::unique_lock lock(shared.mutex, std::try_to_lock);
    if (lock && shared.python && !shared.active) {
      attempt([&] { shared.python->call("idle"); });
    }
  }

  bool switch_to(bool active)
  {
    std::lock_guard lock(shared_->mutex);
    const bool done = shared_->python && attempt([&] { shared_->python->call(active ? "activate" : "deactivate"); });
    shared_->active = active && done;
    return done;
  }

  CallbackReturn close()
  {
    write_zeros();
    timer_.reset();
    std::lock_guard lock(shared_->mutex);
    if (shared_->python) {
      attempt([this] { shared_->python->call("close"); });
    }
    shared_->python.reset();
    shared_->active = false;
    if (std::exchange(has_taken_, false)) {
      taken_ = false;
    }
    return CallbackReturn::SUCCESS;
  }

  void write_zeros()
  {
    for (auto & interface : command_interfaces_) {
      std::ignore = interface.set_value(0.0);  // if even this fails, the watchdog relay opens
    }
  }

  template <typename Work>
  static bool attempt(Work work)
  {
    try {
      work();
      return true;
    } catch (const std::exception & error) {
      RCLCPP_ERROR(rclcpp::get_logger("orc_controller"), "%s", error.what());
      return false;
    }
  }

  static inline std::atomic<bool> taken_{false};
  bool has_taken_ = false;
  std::shared_ptr<Shared> shared_ = std::make_shared<Shared>();
  rclcpp::TimerBase::SharedPtr timer_;
  std::vector<std::string> state_names_, command_names_;
  std::vector<double> states_, commands_;
};
}  // namespace orc_ros2_control

PLUGINLIB_EXPORT_CLASS(orc_ros2_control::Controller, controller_interface::ControllerInterface)
