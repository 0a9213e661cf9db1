find_package(verilator 5 REQUIRED)

# Verilator's own code is built without our warnings and sanitizers.
function(hwfs_verilator_options target)
  target_compile_options(${target} PRIVATE -w -fno-sanitize=all)
  target_include_directories(${target} SYSTEM PUBLIC ${VERILATOR_ROOT}/include ${VERILATOR_ROOT}/include/vltstd)
endfunction()

set(runtime ${VERILATOR_ROOT}/include/verilated)
add_library(hwfs_verilator STATIC ${runtime}.cpp ${runtime}_threads.cpp ${runtime}_vcd_c.cpp)
set_target_properties(hwfs_verilator PROPERTIES UNITY_BUILD ON)
hwfs_verilator_options(hwfs_verilator)
target_compile_options(hwfs_verilator PRIVATE -O1)
target_link_libraries(hwfs_verilator PUBLIC Threads::Threads)

file(STRINGS hwfs_core.f sources)
list(TRANSFORM sources PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)
set(HWFS_RTL_SOURCES ${sources} PARENT_SCOPE)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS hwfs_core.f)

# A library with the class `name`, which is a model of the core in SOURCES. Verilator's verilate() would compile a dozen
# files and its runtime for each model; here they are two, and only the one that runs every cycle is optimised.
add_custom_target(verilated_headers)
function(hwfs_verilate name)
  cmake_parse_arguments(PARSE_ARGV 1 model "" "" "SOURCES;OPTIONS")
  list(APPEND model_SOURCES ${PROJECT_SOURCE_DIR}/core/rtl/adapter/hwfs_simulated.sv)
  set(folder ${CMAKE_CURRENT_BINARY_DIR}/${name})
  add_custom_command(OUTPUT ${folder}/fast.cpp ${folder}/slow.cpp ${folder}/${name}.h
    COMMAND ${CMAKE_COMMAND} -E rm -rf ${folder}
    COMMAND ${VERILATOR_BIN} --cc -O3 --x-assign fast --prefix ${name} --Mdir ${folder} --top-module hwfs_simulated
      ${model_OPTIONS} ${model_SOURCES}
    COMMAND sh -c "cd \"$0\" && cat V*Slow.cpp V*Syms.cpp >slow.cpp && rm V*Slow.cpp V*Syms.cpp && cat V*.cpp >fast.cpp"
      ${folder}
    DEPENDS ${model_SOURCES} COMMENT "Verilating ${name}" VERBATIM)
  add_custom_target(${name}_header DEPENDS ${folder}/${name}.h)
  add_dependencies(verilated_headers ${name}_header)
  add_library(${name} STATIC ${folder}/fast.cpp ${folder}/slow.cpp)
  add_dependencies(${name} ${name}_header)
  hwfs_verilator_options(${name})
  set_source_files_properties(${folder}/fast.cpp PROPERTIES COMPILE_OPTIONS -O2)
  set_source_files_properties(${folder}/slow.cpp PROPERTIES COMPILE_OPTIONS -O0)
  target_include_directories(${name} SYSTEM PUBLIC ${folder})
  target_link_libraries(${name} PUBLIC hwfs_verilator)
endfunction()

hwfs_verilate(Vhwfs_core SOURCES ${sources}
  OPTIONS -GMaxBlockBytes=65536 --trace --trace-max-array 64 --no-trace-params)

hwfs_library(hwfs_rtl adapter/controller.cpp adapter/core_engine.cpp adapter/verilated_core.cpp)
target_link_libraries(hwfs_rtl PUBLIC hwfs_engine PRIVATE Vhwfs_core)
