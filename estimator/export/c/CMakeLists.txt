# In your project: add_subdirectory(THIS_FOLDER), and target_link_libraries(YOUR_TARGET go2_estimator).
# Built by itself, it also builds the two examples.
cmake_minimum_required(VERSION 3.10)
project(go2_estimator C CXX)

add_library(go2_estimator STATIC go2_estimator.o)
set_target_properties(go2_estimator PROPERTIES LINKER_LANGUAGE C)
target_include_directories(go2_estimator PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(go2_estimator PUBLIC m)

if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
  foreach(example lowstate_example replay)
    add_executable(${example} ${example}.cpp)
    target_compile_features(${example} PRIVATE cxx_std_11)
    target_link_libraries(${example} go2_estimator)
  endforeach()
endif()
