cpp = meson.get_compiler('cpp')

# Through compiler flags, because meson refuses an include directory inside the source tree,
# which is where a checkout's .venv keeps these headers.
system_include = cpp.get_argument_syntax() == 'msvc' ? '/I' : '-isystem'
find_headers = 'import importlib, sys; print(importlib.import_module(sys.argv[1]).get_include())'

numpy_headers = run_command(py, '-c', find_headers, 'numpy', check: true).stdout().strip()
numpy = declare_dependency(compile_args: system_include + numpy_headers)

oldest_xsimd = 14
xsimd = dependency('xsimd', version: f'>=@oldest_xsimd@', required: false, include_type: 'system')
xsimd_headers = get_option('xsimd')
if xsimd_headers == '' and not xsimd.found()
  xsimd_headers = run_command(py, '-c', find_headers, 'pythran', check: false).stdout().strip()
endif
if xsimd_headers != ''
  xsimd = declare_dependency(compile_args: system_include + xsimd_headers)
endif

how_to_supply = [
  f'Install xsimd @oldest_xsimd@ or later where pkg-config or CMake finds it, or give its include',
  'folder to pip: -Csetup-args=-Dxsimd=FOLDER. pythran 0.19 also ships it.',
]
if not cpp.has_header('xsimd/config/xsimd_config.hpp', dependencies: xsimd)
  error('approxnorm needs the headers of xsimd, and the compiler finds none.', ' '.join(how_to_supply))
endif

# Ask the header itself, since pythran's copy or one on the include path has passed no check.
xsimd_major = cpp.get_define(
  'XSIMD_VERSION_MAJOR',
  prefix: '#include <xsimd/config/xsimd_config.hpp>',
  dependencies: xsimd,
)
if xsimd_major.to_int() < oldest_xsimd
  error(
    f'approxnorm needs xsimd @oldest_xsimd@ or later, but the compiler finds xsimd @xsimd_major@.',
    'Take the older one off the include path.',
    ' '.join(how_to_supply),
  )
endif

# Fusing is written out where it is wanted, so that compilers agree on the rounding.
common_args = cpp.get_supported_arguments('-ffp-contract=off', '-fno-math-errno')

targets = {'baseline': []}
if host_machine.cpu_family() == 'x86_64'
  common_args += '-DAPPROXNORM_X86'
  if cpp.get_argument_syntax() == 'msvc'
    targets += {'avx2': ['/arch:AVX2'], 'avx512': ['/arch:AVX512']}
  else
    avx2 = ['-mavx2', '-mfma']
    avx512 = ['-mavx512f', '-mavx512cd', '-mavx512dq', '-mavx512bw', '-mavx512vl']
    # Every CPU with AVX-512 can also prefetch for writing, which gains a percent or two.
    targets += {'avx2': avx2, 'avx512': avx2 + avx512 + ['-mprfchw']}
  endif
endif

# Every build looks for new headers. The targets are compiled again only if the list has changed.
all_functions = custom_target(
  output: 'all_functions.hpp',
  command: [py, meson.project_source_root() / 'tools/include_functions.py'],
  capture: true,
  build_always_stale: true,
)

compiled_targets = []
foreach name, flags : targets
  compiled_targets += static_library(
    name,
    'runtime/target.cpp',
    all_functions,
    cpp_args: common_args + flags + ['-DAPPROXNORM_TARGET=' + name],
    dependencies: xsimd,
    gnu_symbol_visibility: 'inlineshidden',
    pic: true,
  )
endforeach

# Before glibc 2.39, the usual way to reach a thread's own variable adds a tenth to a small call.
compiled_targets += static_library(
  'shared',
  'runtime/method.cpp',
  cpp_args: common_args + cpp.get_supported_arguments('-mtls-dialect=gnu2') + ['-DAPPROXNORM_TARGET=baseline'],
  dependencies: xsimd,
  gnu_symbol_visibility: 'inlineshidden',
  pic: true,
)

py.extension_module(
  '_kernel',
  'python/module.cpp',
  cpp_args: common_args + ['-DAPPROXNORM_TARGET=baseline'],
  dependencies: [numpy, xsimd, dependency('threads')],
  link_with: compiled_targets,
  install: true,
  subdir: 'approxnorm',
)
