#!/usr/bin/env bash
# Compiles the core for Windows and for arm64, and runs its checks on arm64 under qemu. On Debian:
#   apt-get install g++-mingw-w64-x86-64-posix g++-aarch64-linux-gnu qemu-user libboost-dev
#   bash tools/cross.sh
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/include"
ln -s /usr/include/boost "$work/include/boost"

build() {
  local compiler=$1 program=$2
  mkdir "$work/$compiler"
  printf '%s\n' src/*/*.cpp tools/core-check.cpp | xargs -P "$(nproc)" -I{} sh -c \
    "$compiler -std=c++17 -O2 -Wall -Wextra -Werror -Isrc -isystem $work/include -c {} \
      -o $work/$compiler/\$(echo {} | tr / -).o"
  "$compiler" -static -pthread "$work/$compiler"/*.o -o "$work/$program"
  echo "$compiler: compiled and linked"
}

build x86_64-w64-mingw32-g++-posix check.exe
build aarch64-linux-gnu-g++ check-arm64
qemu-aarch64 "$work/check-arm64"
