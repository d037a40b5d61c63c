cmake_minimum_required(VERSION 3.20)
project(orc_ros2_control LANGUAGES C CXX)

find_package(ament_cmake REQUIRED)
find_package(controller_interface REQUIRED)
find_package(hardware_interface REQUIRED)
find_package(pluginlib REQUIRED)
find_package(Python3 3.11 REQUIRED COMPONENTS Interpreter Development)
find_package(pybind11 REQUIRED)

add_library(${PROJECT_NAME} SHARED src/controller.cpp src/plant.cpp src/python.cpp)
target_compile_features(${PROJECT_NAME} PRIVATE cxx_std_17)
target_compile_options(${PROJECT_NAME} PRIVATE -Wall -Wextra)
target_compile_definitions(${PROJECT_NAME} PRIVATE ORC_PYTHON="${Python3_EXECUTABLE}")
target_link_libraries(${PROJECT_NAME} PRIVATE
  controller_interface::controller_interface hardware_interface::hardware_interface pluginlib::pluginlib
  pybind11::headers Python3::Python ${CMAKE_DL_LIBS})
# Python outlives every controller and keeps pointers into this library, so it must never be unloaded.
target_link_options(${PROJECT_NAME} PRIVATE "LINKER:-z,nodelete")

pluginlib_export_plugin_description_file(controller_interface controller.xml)
pluginlib_export_plugin_description_file(hardware_interface plant.xml)
install(TARGETS ${PROJECT_NAME} LIBRARY DESTINATION lib)
ament_package()
