# shellcheck shell=bash
# Starts the JVM. Arguments: the class path, the demo model's folder, a folder for the start-up cache, then the command line.

names_tornado() {
  local argument previous=
  for argument in "$@"; do
    case $previous=$argument in
      --device=cpu | *=--device=cpu) ;;
      *=tornado | *=--backend=tornado | --device=* | *=--device=* | *=compare) return 0 ;;
    esac
    previous=$argument
  done
  return 1
}

# TornadoVM's flags slow the start, so they are passed only where the back end could be used.
wants_tornado() {
  [[ -n ${TORNADOVM_HOME:-} ]] || return 1
  names_tornado "$@" || [[ ${1:-} == devices || $(uname) != Linux || -e /dev/nvidiactl || -e /dev/kfd || -e /dev/dxg || -e /dev/dri ]]
}

# Whether the JVM starts with the SDK's flags. Those of a build for another JDK may stop it before it can say why.
tornado_starts() {
  local version message
  write_tornado_argfile
  version=$(tornado_version)
  [[ $version != "$TESTED_TORNADO" ]] || return 0
  "$JAVA_HOME/bin/java" "@$TREEWY_TORNADO_ARGFILE" --list-modules >/dev/null 2>&1 && return 0
  message="Java 25 does not start with TornadoVM $version; run: sdk install tornadovm $TESTED_TORNADO-cuda (or -opencl)"
  ! names_tornado "$@" || die "$message"
  echo "treewy: $message" >&2
  return 1
}

# Whether the CPU back end will run assembled kernels, which need nothing of the JIT.
assembles_kernels() {
  [[ ${TREEWY_CPU_KERNELS:-}${TREEWY_JAVA_OPTS:-} != *[vV][eE][cC][tT][oO][rR]* ]] && grep -qsw -m1 avx2 /proc/cpuinfo
}

# Adds the JDK's ahead-of-time cache to the caller's flags, after recording it if these jars and this JDK have none.
use_aot_cache() {
  local folder=$1 class_path=$2 key cache
  local -a entries jars=()
  IFS=: read -ra entries <<<"$class_path"
  for key in "${entries[@]}"; do jars+=("${key%\*}"*.jar); done
  key=$(stat -Lc '%n %s %Y' "${jars[@]}" "$JAVA_HOME/lib/modules" 2>&1 | cksum) || true
  cache=$folder/start-${key%% *}.aot
  if [[ ! -e $cache ]] && mkdir -p "$folder" 2>/dev/null && [[ -w $folder ]]; then
    echo "treewy: recording a start-up cache, once" >&2
    rm -f "$folder"/start-*.aot
    # An empty file marks a JVM that cannot record one.
    "$JAVA_HOME/bin/java" "${flags[@]}" "-XX:AOTCacheOutput=$cache.$$" -cp "$class_path" \
      io.github.treewy.lab.internal.TrainingRun >/dev/null 2>&1 </dev/null || : >"$cache.$$"
    mv -f "$cache.$$" "$cache" 2>/dev/null || true
  fi
  [[ ! -s $cache ]] || flags+=("-XX:AOTCache=$cache" '-Xlog:aot*=off' '-Xlog:cds*=off')
}

launch() {
  local class_path=$1 cache=$3
  local flags=(--enable-native-access=ALL-UNNAMED --add-exports=java.base/jdk.internal.module=ALL-UNNAMED "-Dtreewy.demo=$2"
    "-Dtreewy.launcher=$(readlink -f "$0")")
  shift 3
  if wants_tornado "$@" && tornado_starts "$@"; then
    # Left alone, the young generation would grow by gigabytes on the garbage of TornadoVM's compiler.
    flags+=("@$TREEWY_TORNADO_ARGFILE" -Xmn64m -Xms96m)
  else
    flags+=(-XX:+UseSerialGC -Xms32m -Xmn24m)
    if [[ ${1:-} == generate || ${1:-} == verify ]] && assembles_kernels; then
      # In a short run C2 takes more from the kernels' cores than it gives back.
      flags+=(-XX:TieredStopAtLevel=1)
      [[ ${TREEWY_AOT_CACHE:-} == off ]] || use_aot_cache "$cache" "$class_path"
    fi
  fi
  # The JVM decodes arguments and file names by the locale, and the C locale would lose all but ASCII.
  case ${LC_ALL:-${LC_CTYPE:-${LANG:-C}}} in
    C | POSIX) export LC_ALL=C.UTF-8 ;;
    *) [[ $(locale charmap 2>/dev/null) != ANSI_X3.4-1968 ]] || export LC_ALL=C.UTF-8 ;;
  esac
  class_path+=${TREEWY_CLASSPATH:+:$TREEWY_CLASSPATH}
  # shellcheck disable=SC2086
  exec "$JAVA_HOME/bin/java" "${flags[@]}" ${TREEWY_JAVA_OPTS:-} -cp "$class_path" io.github.treewy.app.internal.Main "$@"
}
