# What lets interfaces be generated with ROS from wheels. Include it after every find_package.

# The generators ask for ament_cmake_ros, which needs gtest and gmock. They use only this of it.
set(BUILD_SHARED_LIBS ON)
set(ament_cmake_ros_DIR ${CMAKE_BINARY_DIR})
file(WRITE ${CMAKE_BINARY_DIR}/ament_cmake_rosConfig.cmake "")

# The ROS wheels name include folders of the machine that built them, which CMake refuses.
get_directory_property(imported IMPORTED_TARGETS)
foreach(target ${imported})
  foreach(property INTERFACE_INCLUDE_DIRECTORIES INTERFACE_LINK_LIBRARIES)
    get_target_property(paths ${target} ${property})
    if(paths MATCHES "/opt/python/")
      list(FILTER paths EXCLUDE REGEX "/opt/python/")
      set_target_properties(${target} PROPERTIES ${property} "${paths}")
    endif()
  endforeach()
endforeach()
