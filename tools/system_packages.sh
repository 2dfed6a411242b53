#!/usr/bin/env bash
# Makes sure that the named programs are present: installs them with apt, or says what to install.
set -euo pipefail

missing=()
for need in "$@"; do
  case $need in
    compiler) command -v g++ && command -v make || missing+=(g++ make) ;;
    python) /usr/bin/python3 -c 'import ensurepip' && ls /usr/bin/python3-config || missing+=(python3-dev python3-venv) ;;
    postgresql) command -v initdb || ls /usr/lib/postgresql/*/bin/initdb || missing+=(postgresql) ;;
    java) command -v java || missing+=(default-jre-headless) ;;
    ccache) command -v ccache || missing+=(ccache) ;;
    clang) command -v clang++ || missing+=(clang) ;;
    sanitizers) ls "$(clang++ -print-file-name="libclang_rt.asan-$(uname -m).so")" || missing+=(libclang-rt-dev) ;;
    aarch64) command -v aarch64-linux-gnu-g++ || missing+=(g++-aarch64-linux-gnu) ;;
    qemu) command -v qemu-aarch64 || missing+=(qemu-user) ;;
    simde) echo "#include <simde/simde-arch.h>" | g++ -E -x c++ - || missing+=(libsimde-dev) ;;
    *) echo "unknown program: $need" >&3 && exit 2 ;;
  esac 3>&2 >/dev/null 2>&1
done
((${#missing[@]})) || exit 0

if ! command -v apt-get >/dev/null; then
  echo "Please install your system's counterparts of Debian's ${missing[*]}." >&2
  exit 1
fi
echo "Installing ${missing[*]}"
as_root=(env DEBIAN_FRONTEND=noninteractive)
((EUID == 0)) || as_root=(sudo "${as_root[@]}")
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" apt-get install -qq -y --no-install-recommends "${missing[@]}" >/dev/null
