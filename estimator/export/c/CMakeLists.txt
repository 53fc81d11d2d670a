# In your project: add_subdirectory(THIS_FOLDER), and target_link_libraries(YOUR_TARGET go2_estimator).
# Built by itself, or by colcon, it also builds the two examples and go2_node.
cmake_minimum_required(VERSION 3.10)
project(go2_estimator C CXX)

add_library(go2_estimator STATIC go2_estimator.o)
set_target_properties(go2_estimator PROPERTIES LINKER_LANGUAGE C)
target_include_directories(go2_estimator PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}> $<INSTALL_INTERFACE:include>)
target_link_libraries(go2_estimator PUBLIC m)

if(NOT CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
  return()
endif()
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

# The object's processor is in its ELF header.
file(READ go2_estimator.o machine OFFSET 18 LIMIT 1 HEX)
if(machine STREQUAL "b7")
  set(go2_processor aarch64)
else()
  set(go2_processor x86_64)
endif()
include(CheckSymbolExists)
check_symbol_exists(__${go2_processor}__ "" compiles_for_${go2_processor})
if(NOT compiles_for_${go2_processor})
  message(FATAL_ERROR "This export is for ${go2_processor}, and the compiler is not. Export again with the right --target.")
endif()

foreach(example lowstate_example replay)
  add_executable(${example} ${example}.cpp)
  target_compile_features(${example} PRIVATE cxx_std_11)
  target_link_libraries(${example} go2_estimator)
endforeach()

install(TARGETS go2_estimator EXPORT go2_estimatorConfig DESTINATION lib)
install(EXPORT go2_estimatorConfig DESTINATION share/go2_estimator/cmake)
install(FILES go2_estimator.h lowstate.hpp DESTINATION include)

# What ROS 2 needs to find the package, without depending on ament. colcon.pkg names the hook.
file(WRITE ${CMAKE_BINARY_DIR}/index/go2_estimator "")
file(WRITE ${CMAKE_BINARY_DIR}/ament_prefix_path.dsv "prepend-non-duplicate;AMENT_PREFIX_PATH;\n")
install(FILES ${CMAKE_BINARY_DIR}/index/go2_estimator DESTINATION share/ament_index/resource_index/packages)
install(FILES package.xml ${CMAKE_BINARY_DIR}/ament_prefix_path.dsv DESTINATION share/go2_estimator)

include(node/cyclone.cmake)
if(go2_dds_problem)
  message(WARNING "go2_node is not built: ${go2_dds_problem}")
  return()
endif()
message(STATUS "go2_node uses ${go2_dds_library}")

find_package(Threads REQUIRED)
add_executable(go2_node node/main.cpp)
target_compile_features(go2_node PRIVATE cxx_std_14)
target_include_directories(go2_node SYSTEM PRIVATE ${go2_dds_includes})
target_link_libraries(go2_node go2_estimator ${go2_dds_library} Threads::Threads)

# Foxy's Cyclone 0.7 has the same file name, and its setup.bash puts it in LD_LIBRARY_PATH. Only an RPATH goes before that.
get_filename_component(folder ${go2_dds_library} DIRECTORY)
set_target_properties(go2_node PROPERTIES INSTALL_RPATH ${folder} BUILD_WITH_INSTALL_RPATH ON LINK_FLAGS -Wl,--disable-new-dtags)

install(TARGETS go2_node DESTINATION bin)
install(TARGETS go2_node DESTINATION lib/go2_estimator)
install(DIRECTORY launch DESTINATION share/go2_estimator)
install(FILES go2_node.service DESTINATION lib/systemd/system)
